//! Drives headless Chromium by its DevTools protocol, with real clicks and keys.
//!
//! With `SCREENSHOTS=DIR`, the tests leave pictures of what they saw there.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::harness::{Folder, eventually};

pub struct Browser {
    pipe: RefCell<Pipe>,
    _profile: Folder,
}

struct Pipe {
    child: Child,
    replies: BufReader<ChildStdout>,
    sent: u64,
    errors: Vec<String>,
}

impl Browser {
    pub fn new() -> Browser {
        let profile = Folder::new();
        let mut child = Command::new("sh")
            .args([
                "-c",
                r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#,
                "sh",
            ])
            .args([
                "--headless",
                "--no-sandbox",
                "--disable-gpu",
                "--remote-debugging-pipe",
            ])
            .args([
                "--disable-background-networking",
                "--disable-component-update",
                "--no-proxy-server",
            ])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            .arg(format!(
                "--user-data-dir={}",
                profile.path("profile").display()
            ))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        Browser {
            pipe: RefCell::new(Pipe {
                child,
                replies,
                sent: 0,
                errors: Vec::new(),
            }),
            _profile: profile,
        }
    }

    fn send(&self, session: Option<&str>, method: &str, params: Value) -> Value {
        let pipe = &mut *self.pipe.borrow_mut();
        pipe.sent += 1;
        let mut message = json!({"id": pipe.sent, "method": method, "params": params});
        if let Some(session) = session {
            message["sessionId"] = json!(session);
        }
        pipe.child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(format!("{message}\0").as_bytes())
            .unwrap();
        loop {
            let mut bytes = Vec::new();
            pipe.replies.read_until(0, &mut bytes).unwrap();
            bytes.pop().expect("chromium is installed and running");
            let reply: Value = serde_json::from_slice(&bytes).unwrap();
            let told = &reply["params"];
            if reply["method"] == "Runtime.exceptionThrown"
                || told["entry"]["level"] == "error"
                || told["type"] == "error"
            {
                pipe.errors.push(told.to_string());
            }
            if reply["id"] == pipe.sent {
                return reply["result"].clone();
            }
        }
    }

    /// Opens a tab of this width, in dark mode if that is a phone's.
    pub fn open(&self, url: &str, width: u32) -> Tab<'_> {
        let target = self.send(None, "Target.createTarget", json!({"url": "about:blank"}));
        let attached = self.send(
            None,
            "Target.attachToTarget",
            json!({"targetId": target["targetId"], "flatten": true}),
        );
        let tab = Tab {
            browser: self,
            session: attached["sessionId"].as_str().unwrap().to_owned(),
            width,
        };
        tab.send("Runtime.enable", json!({}));
        tab.send("Log.enable", json!({}));
        tab.send(
            "Emulation.setFocusEmulationEnabled",
            json!({"enabled": true}),
        );
        tab.send(
            "Emulation.setDeviceMetricsOverride",
            json!({"width": width, "height": 844, "deviceScaleFactor": 1, "mobile": false}),
        );
        tab.set_dark(width < 600);
        tab.send("Page.navigate", json!({"url": url}));
        tab.wait("location.href !== 'about:blank' && document.readyState === 'complete'");
        tab
    }

    /// The errors that any tab has logged or thrown.
    pub fn errors(&self) -> Vec<String> {
        self.pipe.borrow().errors.clone()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends with its children when its pipe closes.
        let child = &mut self.pipe.get_mut().child;
        drop(child.stdin.take());
        let _ = child.wait();
    }
}

pub struct Tab<'a> {
    browser: &'a Browser,
    session: String,
    width: u32,
}

impl Tab<'_> {
    fn send(&self, method: &str, params: Value) -> Value {
        self.browser.send(Some(&self.session), method, params)
    }

    fn set_dark(&self, dark: bool) {
        let scheme =
            json!({"name": "prefers-color-scheme", "value": if dark { "dark" } else { "light" }});
        self.send("Emulation.setEmulatedMedia", json!({"features": [scheme]}));
    }

    /// The value of a script, in which `$` finds an element. It is null if the script throws.
    pub fn eval(&self, script: &str) -> Value {
        let expression =
            format!("{{ const $ = (selector) => document.querySelector(selector); {script} }}");
        let params = json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        self.send("Runtime.evaluate", params)["result"]["value"].clone()
    }

    pub fn wait(&self, condition: &str) {
        eventually(condition, || {
            assert_eq!(self.browser.errors(), [""; 0]);
            (self.eval(&format!("Boolean({condition})")) == true).then_some(())
        });
    }

    /// The text of all that matches, joined by `|`.
    pub fn text(&self, selector: &str) -> String {
        let script = format!(
            "[...document.querySelectorAll({})].map((e) => e.textContent).join('|')",
            json!(selector)
        );
        self.eval(&script).as_str().unwrap().to_owned()
    }

    /// Clicks with the mouse, once the element is there and nothing covers it.
    pub fn click(&self, selector: &str) {
        let script = format!(
            "const e = $({}); e.scrollIntoView({{block: 'center'}}); const box = e.getBoundingClientRect();
             const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
             !e.disabled && e.contains(document.elementFromPoint(x, y)) ? [x, y] : null",
            json!(selector)
        );
        let at = eventually(selector, || {
            Some(self.eval(&script)).filter(Value::is_array)
        });
        for kind in ["mousePressed", "mouseReleased"] {
            self.send(
                "Input.dispatchMouseEvent",
                json!({"type": kind, "x": at[0], "y": at[1], "button": "left", "clickCount": 1}),
            );
        }
    }

    /// Replaces a field's text.
    pub fn fill(&self, selector: &str, text: &str) {
        self.click(selector);
        self.eval("document.activeElement.select()");
        self.send("Input.insertText", json!({"text": text}));
    }

    /// Presses Tab, Enter or an arrow key.
    pub fn press(&self, key: &str) {
        let (code, text) = match key {
            "Tab" => (9, ""),
            "Enter" => (13, "\r"),
            _ => (0, ""),
        };
        for kind in ["keyDown", "keyUp"] {
            self.send(
                "Input.dispatchKeyEvent",
                json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text}),
            );
        }
    }

    /// Checks that the page needs no sideways scrolling, and takes its pictures if they are wanted.
    pub fn look(&self, name: &str) {
        assert_eq!(
            self.eval("document.documentElement.scrollWidth <= innerWidth"),
            true,
            "{name} is too wide"
        );
        let Some(folder) = std::env::var_os("SCREENSHOTS") else {
            return;
        };
        for dark in [self.width >= 600, self.width < 600] {
            self.set_dark(dark);
            let height = self.eval("scrollTo(0, 0); document.documentElement.scrollHeight");
            let clip = json!({"x": 0, "y": 0, "width": self.width, "height": height, "scale": 1});
            let shot = self.send(
                "Page.captureScreenshot",
                json!({"clip": clip, "captureBeyondViewport": true}),
            );
            let file = format!(
                "{name}-{}-{}.png",
                self.width,
                if dark { "dark" } else { "light" }
            );
            let file = std::fs::File::create(std::path::Path::new(&folder).join(file)).unwrap();
            let mut decoder = Command::new("base64")
                .arg("-d")
                .stdin(Stdio::piped())
                .stdout(file)
                .spawn()
                .unwrap();
            decoder
                .stdin
                .take()
                .unwrap()
                .write_all(shot["data"].as_str().unwrap().as_bytes())
                .unwrap();
            decoder.wait().unwrap();
        }
    }
}
