// SPDX-License-Identifier: GPL-2.0

//! QEMU's machine protocol: lines of JSON.

use crate::{bail, ensure, Result};
use serde_json::{json, Value};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;

pub(crate) struct Qmp {
    stream: BufReader<UnixStream>,
    events: Vec<Value>,
}

impl Qmp {
    pub(crate) fn new(stream: UnixStream) -> Result<Self> {
        let mut qmp = Self {
            stream: BufReader::new(stream),
            events: Vec::new(),
        };
        qmp.execute("qmp_capabilities", json!({}))?;
        Ok(qmp)
    }

    fn receive(&mut self) -> Result<Value> {
        let mut line = String::new();
        ensure!(self.stream.read_line(&mut line)? > 0, "QEMU has exited");
        Ok(serde_json::from_str(&line)?)
    }

    pub(crate) fn execute(&mut self, command: &str, arguments: Value) -> Result<Value> {
        let request = json!({ "execute": command, "arguments": arguments });
        self.stream
            .get_mut()
            .write_all(request.to_string().as_bytes())?;
        loop {
            let message = self.receive()?;
            if let Some(error) = message.get("error") {
                bail!("QEMU refused {command}: {}", error["desc"]);
            }
            match message.get("return") {
                Some(result) => return Ok(result.clone()),
                None => self.events.push(message),
            }
        }
    }

    /// Takes the oldest event of that name, waiting for one if need be.
    pub(crate) fn event(&mut self, name: &str) -> Result<Value> {
        loop {
            if let Some(index) = self.events.iter().position(|event| event["event"] == name) {
                return Ok(self.events.remove(index));
            }
            let message = self.receive()?;
            self.events.push(message);
        }
    }
}
