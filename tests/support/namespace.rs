//! Hosts of a test's own: network namespaces that end with it. Making them takes root.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use super::{Daemon, PROGRAM, Scratch};

/// Another program. Dropping it kills the process.
pub struct Tool(pub Child);

impl Drop for Tool {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Namespace {
    holder: Tool,
    folder: PathBuf,
}

impl Namespace {
    /// A host with only loopback, and mounts of its own, whose programs run in `scratch`.
    pub fn new(scratch: &Scratch) -> Self {
        let mut command = Command::new("unshare");
        command.args(["--net", "--mount", "sh", "-c", "ip link set lo up && echo && exec cat"]);
        let mut holder =
            Tool(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        let ready = BufReader::new(holder.0.stdout.take().unwrap()).lines().next();
        assert!(ready.is_some(), "cannot make a network namespace");
        Self { holder, folder: scratch.path("") }
    }

    pub fn command(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--net", "--mount", "--target", &self.holder.0.id().to_string()]);
        command.args(["env", "-C"]).arg(&self.folder);
        command.arg(program).args(line.split_whitespace());
        command
    }

    /// Runs a program that must succeed.
    pub fn run(&self, program: &str, line: &str) {
        assert!(self.command(program, line).status().unwrap().success(), "{program} {line}");
    }

    pub fn start(&self, line: &str) -> Daemon {
        Daemon::start(self.command(PROGRAM, line))
    }

    /// Hosts on one switch, which is the first of them. Host n has `eth0`, 10.0.0.n and fd00::n.
    pub fn network<const N: usize>(scratch: &Scratch) -> [Self; N] {
        let hosts: [Self; N] = std::array::from_fn(|_| Self::new(scratch));
        hosts[0].run("ip", "link add eth0 type bridge mcast_snooping 0");
        for (n, host) in (1..).zip(&hosts) {
            if n > 1 {
                let far_end = format!("peer name eth0 netns {}", host.holder.0.id());
                hosts[0].run("ip", &format!("link add port{n} up master eth0 type veth {far_end}"));
            }
            host.run("ip", &format!("address add 10.0.0.{n}/24 dev eth0"));
            host.run("ip", &format!("address add fd00::{n}/64 dev eth0 nodad"));
            host.run("ip", "link set eth0 up");
        }
        for host in &hosts {
            super::wait_until("the interface is up", || {
                let shown = host.command("ip", "-6 address show eth0 scope link").output();
                String::from_utf8(shown.unwrap().stdout).unwrap().contains("fe80")
            });
        }
        hosts
    }
}
