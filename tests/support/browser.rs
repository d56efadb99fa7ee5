//! Headless Chromium, driven over its DevTools pipe. It can reach nothing but loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

/// Only a hang should reach this, however busy the machine is.
const PATIENCE: Duration = Duration::from_secs(120);
/// The protocol's pipes are descriptors 3 and 4.
const LAUNCH: &str = "exec chromium-headless-shell --no-sandbox --disable-gpu --disable-dev-shm-usage \
    --disable-background-networking --no-proxy-server --remote-debugging-pipe --user-data-dir=\"$0\" \
    --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' 3<&0 4>&1 </dev/null >/dev/null 2>&1";

pub struct Browser {
    process: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    calls: u64,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn start() -> Self {
        let profile = tempfile::tempdir().unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", LAUNCH]).arg(profile.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = shell.spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            let mut texts = output.split(0).map_while(Result::ok);
            texts.try_for_each(|text| sender.send(serde_json::from_slice(&text).unwrap()))
        });
        let mut browser = Self { process, messages, session: None, calls: 0, _profile: profile };
        let page = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser
            .call("Target.attachToTarget", json!({"targetId": page["targetId"], "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        browser.call("Runtime.enable", json!({}));
        browser.call("Log.enable", json!({}));
        browser
    }

    /// Calls a DevTools method. A script error or a breach of the page's policy fails the test.
    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": params});
        self.session.iter().for_each(|session| request["sessionId"] = session.clone());
        self.process.stdin.as_mut().unwrap().write_all(format!("{request}\0").as_bytes()).unwrap();
        loop {
            let mut message =
                self.messages.recv_timeout(PATIENCE).expect("chromium-headless-shell answers");
            assert_ne!(message["method"], "Runtime.exceptionThrown", "{message}");
            assert_ne!(message["params"]["entry"]["source"], "security", "{message}");
            if message["id"] == self.calls {
                return message["result"].take();
            }
        }
    }

    pub fn open(&mut self, address: SocketAddr) {
        self.call("Page.navigate", json!({"url": format!("http://{address}/")}));
        self.wait_until(&format!(
            "location.host == '{address}' && text('#connection') == 'Connected'"
        ));
    }

    /// Drops files on the page, as a user's file manager does.
    pub fn drop_files(&mut self, files: &[PathBuf]) {
        let data = json!({"items": [], "files": files, "dragOperationsMask": 1});
        for kind in ["dragEnter", "dragOver", "drop"] {
            let event = json!({"type": kind, "x": 100, "y": 100, "data": data});
            self.call("Input.dispatchDragEvent", event);
        }
    }

    /// Clicks something, and gives the name and the bytes of the file that the browser then saves.
    pub fn download(&mut self, element: &str) -> (String, Vec<u8>) {
        let folder = tempfile::tempdir().unwrap();
        let behaviour = json!({"behavior": "allow", "downloadPath": folder.path()});
        self.call("Page.setDownloadBehavior", behaviour);
        // Chromium drops downloads past ten a second.
        std::thread::sleep(Duration::from_millis(150));
        self.value(&format!("{element}.click()"));
        let saved = || {
            let path = folder.path().read_dir().unwrap().next()?.unwrap().path();
            let name = path.file_name()?.to_str()?.to_owned();
            Some((name, std::fs::read(&path).ok()?))
                .filter(|(name, _)| !name.ends_with("crdownload"))
        };
        super::wait_until("a file is saved", || saved().is_some());
        saved().unwrap()
    }

    /// The value of an expression, in which `$` finds an element and `text` gives its text.
    pub fn value(&mut self, expression: &str) -> Value {
        let helpers =
            "const $ = (s) => document.querySelector(s), text = (s) => $(s)?.textContent;";
        let script = format!("{{ {helpers} {expression} }}");
        let params = json!({"expression": script, "returnByValue": true, "awaitPromise": true});
        self.call("Runtime.evaluate", params)["result"]["value"].take()
    }

    pub fn wait_until(&mut self, condition: &str) {
        let began = Instant::now();
        while self.value(&format!("Boolean({condition})")) != true {
            assert!(
                began.elapsed() < PATIENCE,
                "never {condition} in {}",
                self.value("document.body.innerText")
            );
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    /// Presses a key, such as `Tab`, `Enter` or `End`.
    pub fn press(&mut self, key: &str) {
        let codes = [
            ("Tab", 9),
            ("Enter", 13),
            ("PageUp", 33),
            ("End", 35),
            ("Home", 36),
            ("ArrowDown", 40),
        ];
        let (_, code) = codes.into_iter().find(|(name, _)| *name == key).unwrap();
        let text = if key == "Enter" { "\r" } else { "" };
        for kind in ["keyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text}),
            );
        }
    }

    /// Drags the mouse or a finger over an element, between two points given as shares of it.
    pub fn drag(&mut self, selector: &str, corners: [[f64; 2]; 2], is_touch: bool) {
        let area = self.value(&format!(
            "$('{selector}').scrollIntoView(); $('{selector}').getBoundingClientRect().toJSON()"
        ));
        let [x, y, width, height] =
            ["x", "y", "width", "height"].map(|name| area[name].as_f64().unwrap());
        let [from, to] = corners.map(|[across, down]| [x + across * width, y + down * height]);
        let steps = [
            ("mousePressed", "touchStart", from),
            ("mouseMoved", "touchMove", to),
            ("mouseReleased", "touchEnd", to),
        ];
        for (mouse, touch, [x, y]) in steps {
            if is_touch {
                let event = json!({"type": touch, "touchPoints": [{"x": x, "y": y}]});
                self.call("Input.dispatchTouchEvent", event);
            } else {
                let event =
                    json!({"type": mouse, "x": x, "y": y, "button": "left", "clickCount": 1});
                self.call("Input.dispatchMouseEvent", event);
            }
        }
    }

    /// Presses Tab until an element has the focus.
    pub fn tab_to(&mut self, selector: &str) {
        let is_reached = (0..40).any(|_| {
            self.press("Tab");
            self.value(&format!("document.activeElement == $('{selector}')")) == true
        });
        assert!(is_reached, "the keyboard never reaches {selector}");
    }

    /// Checks that the page fits a phone and a desktop, and leaves screenshots in `target/tmp`.
    pub fn look(&mut self, name: &str) {
        for (device, width) in [("phone", 360), ("desktop", 1200)] {
            let screen = json!({"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": device == "phone"});
            self.call("Emulation.setDeviceMetricsOverride", screen);
            self.wait_until(
                "[...document.querySelectorAll('canvas')].every((c) => !c.offsetParent || c.width == c.clientWidth)",
            );
            assert!(
                self.value("document.documentElement.scrollWidth").as_u64().unwrap() <= width,
                "{device}"
            );
            let height = self.value("document.documentElement.scrollHeight");
            let clip = json!({"x": 0, "y": 0, "width": width, "height": height, "scale": 1});
            let shot = self.call(
                "Page.captureScreenshot",
                json!({"captureBeyondViewport": true, "clip": clip}),
            );
            let png = base64::Engine::decode(
                &base64::prelude::BASE64_STANDARD,
                shot["data"].as_str().unwrap(),
            );
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{device}.png"));
            std::fs::write(path, png.unwrap()).unwrap();
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends, with all its processes, when its pipe closes, which waiting does.
        let _ = self.process.wait();
    }
}
