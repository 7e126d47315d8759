// SPDX-License-Identifier: GPL-2.0

//! The tree that `drm_info` prints. A paste may lose its indentation, so only the words count.

use super::{monitors, Node, Port, KINDS, PROGRAM};
use crate::input::{
    listing::{
        lines::{Format, Line},
        listed::{check_count, no_mode, split_mode},
        Listed,
    },
    machine::path::DockPath,
    spelling::figures,
};
use anyhow::Result;

/// The part of the tree that a line is in.
#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    /// Before the first heading, where a part of a listing may have modes.
    #[default]
    Start,
    Connector,
    Modes,
    Properties,
    /// Outside the connectors. A CRTC has a mode too, and an encoder a type.
    Other,
}

#[derive(Default)]
pub struct Text {
    done: Vec<Node>,
    node: Node,
    part: Part,
}

/// Returns the kernel's name for a kind of connector.
fn kind(name: &str) -> &'static str {
    let name = name
        .replace("DisplayPort", "DP")
        .replace("S-VIDEO", "SVIDEO");
    let mut kinds = KINDS.into_iter();
    kinds
        .find(|kind| kind.eq_ignore_ascii_case(&name))
        .unwrap_or(KINDS[0])
}

fn has_flag(flags: &str, wanted: &[&str]) -> bool {
    flags.split_whitespace().any(|flag| wanted.contains(&flag))
}

impl Text {
    fn port(&mut self) -> &mut Port {
        let ports = &mut self.node.ports;
        if ports.is_empty() {
            ports.push(Port::default());
        }
        let last = ports.len() - 1;
        &mut ports[last]
    }

    fn add_mode(&mut self, text: &str) -> Result<()> {
        let (mode, flags) = split_mode(text)
            .filter(|(_, flags)| flags.chars().next().is_none_or(char::is_whitespace))
            .ok_or_else(|| no_mode(text))?;
        let monitor = &mut self.port().monitor;
        if has_flag(flags, &["interlace", "dblscan"]) {
            monitor.has_interlaced = true;
        } else if !flags.contains("3d-") {
            monitor.add_mode(mode, has_flag(flags, &["preferred"]))?;
        }
        Ok(())
    }

    /// Reads one of the lines between a connector's heading and its modes.
    fn add_fact(&mut self, line: &Line<'_>) {
        if let Some(id) = line.value("Object ID") {
            self.port().id = id.parse().ok();
        } else if let Some(name) = line.value("Type") {
            self.port().kind = Some(kind(name));
        } else if let Some(status) = line.value("Status") {
            self.port().monitor.is_disconnected = status == "disconnected";
        } else if let Some(size) = line.value("Physical size").and_then(figures::size) {
            self.port().monitor.size_mm = Some(size.0);
        }
    }
}

impl Format for Text {
    const PROGRAM: &str = PROGRAM;

    fn is_own(line: &Line<'_>) -> bool {
        // A modeline may have such a name and such flags too, but has figures between them.
        let are_flags =
            |rest: &str| rest.trim_start().starts_with(char::is_alphabetic) && !rest.contains('#');
        let mode = split_mode(line.text).filter(|(_, rest)| are_flags(rest));
        line.value("Node")
            .is_some_and(|path| path.starts_with("/dev/dri/"))
            || mode.is_some_and(|(_, flags)| has_flag(flags, &["driver", "phsync", "nhsync"]))
    }

    fn add(&mut self, line: &Line<'_>) -> Result<()> {
        use Part::*;

        let mut words = line.text.split_whitespace();
        match (self.part, words.next().unwrap_or_default(), words.next()) {
            (_, "Node:", path) => {
                self.done.push(std::mem::take(&mut self.node));
                check_count(self.done.len())?;
                self.node.path = path.map(String::from);
                self.part = Other;
            }
            (_, "Driver:", name) => self.node.driver = name.map(String::from),
            (_, "Connector", Some(index)) if index.parse::<u32>().is_ok() => {
                self.node.ports.push(Port::default());
                check_count(self.node.ports.len())?;
                self.part = Connector;
            }
            (_, "Encoders" | "CRTCs" | "Planes", None) => self.part = Other,
            (Start | Connector, "Modes", None) => self.part = Modes,
            (Start | Connector | Modes, "Properties", None) => {
                self.port().has_properties = true;
                self.part = Properties;
            }
            (Start, ..) if split_mode(line.text).is_some() => {
                self.part = Modes;
                self.add_mode(line.text)?;
            }
            (Start | Connector, ..) => self.add_fact(line),
            (Modes, ..) if line.starts_with_digit() => self.add_mode(line.text)?,
            (Properties, word, None) if word.starts_with("mst:") => {
                self.port().path = DockPath::parse(word);
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Listed>> {
        self.done.push(self.node);
        monitors(self.done)
    }
}
