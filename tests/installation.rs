//! What comes with the program: its version, completions and manual pages.

use crate::support::Scratch;

#[test]
fn the_version_is_the_packages() {
    let expected = format!("cliffless {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(Scratch::new().run("--version"), expected);
}

#[test]
#[cfg_attr(windows, ignore = "needs bash")]
fn bash_completes_commands_and_flags() {
    let scratch = Scratch::new();
    for (program, typed, offered) in
        [("cliffless", "pro", "proxy"), ("cliffless-proxy", "--jit", "--jitter")]
    {
        scratch.write("script", scratch.run(&format!("completions bash --program {program}")));
        let session = format!(
            r#"source ./script; COMP_WORDS=({program} {typed}); COMP_CWORD=1
            [[ $(complete -p {program}) =~ -F\ ([^ ]+) ]] && ${{BASH_REMATCH[1]}} {program} {typed} {program}
            echo "${{COMPREPLY[@]}}""#
        );
        let mut bash = std::process::Command::new("bash");
        let output = bash.args(["-c", &session]).current_dir(scratch.path("")).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), offered, "{output:?}");
    }
}

#[test]
fn other_shells_get_scripts_too() {
    for shell in ["zsh", "fish", "powershell", "elvish"] {
        assert!(Scratch::new().run(&format!("completions {shell}")).contains("jitter"), "{shell}");
    }
}

#[test]
fn each_command_has_a_manual_page_with_its_flags() {
    let scratch = Scratch::new();
    scratch.run("man share/man1");
    let page = |name: &str| String::from_utf8(scratch.read(&format!("share/man1/{name}.1")));
    assert!(page("cliffless").unwrap().contains(r"cliffless\-proxy(1)"));
    assert!(page("cliffless-proxy").unwrap().contains(r"\-\-jitter"));

    scratch.write("file", "");
    assert!(scratch.fail("man file", 1).contains("cannot write to file"));
}
