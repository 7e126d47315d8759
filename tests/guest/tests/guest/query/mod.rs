// SPDX-License-Identifier: GPL-2.0

//! The query ioctl and `vidpnctl`, and the mode lists that agree with them.

mod callers;
mod files;
mod limits;
mod lists;

use serde_json::Value as Json;
use std::fs;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let all = [callers::tests, files::tests, limits::tests, lists::tests];
    all.into_iter().flat_map(|tests| tests()).collect()
}

/// Runs `vidpnctl`, which must answer yes or no as its report does.
fn ctl(guest: &Guest, arguments: &str) -> Result<Json> {
    let output = guest.run(&format!("vidpnctl --json {arguments}"))?;
    let report: Json = serde_json::from_str(&output.stdout)
        .with_context(|| format!("vidpnctl {arguments}: {}", output.stderr))?;
    let status = i32::from(report["works"] == false);
    ensure!(
        output.status == Some(status),
        "{:?} for {report}",
        output.status
    );
    Ok(report)
}

/// Creates an adapter from the text of its description, and returns its minor.
fn create(guest: &Guest, description: &str) -> Result<u32> {
    guest.write("/tmp/adapter.toml", description)?;
    let created = ctl(guest, "create /tmp/adapter.toml")?;
    let device = created["device"].as_str().context("no device")?;
    Ok(device.trim_start_matches("/dev/dri/card").parse()?)
}

fn example(name: &str) -> Result<String> {
    let path = format!("Documentation/gpu/vidpn/examples/{name}.toml");
    fs::read_to_string(&path).context(path)
}

/// A guest with an adapter and no console, so that nothing is lit but by a test.
fn boot(description: &str) -> Result<(Guest, u32)> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.boot()?;
    let minor = create(&guest, description)?;
    Ok((guest, minor))
}

fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

/// Returns one field of each of `objects`, as text.
fn texts<'a>(objects: impl Iterator<Item = &'a Json>, field: &str) -> Vec<&'a str> {
    objects.filter_map(|item| item[field].as_str()).collect()
}

/// Returns the modes that a `modes` report lets the connector at `index` have.
fn working(report: &Json, index: usize) -> Vec<&str> {
    let modes = items(&report["connectors"][index]["modes"]);
    texts(modes.filter(|mode| mode["works"] == true), "mode")
}

/// Returns the last refusal that `why` knows of.
fn last_refusal(guest: &Guest) -> Result<Json> {
    let why = ctl(guest, "why")?;
    let last = items(&why["adapters"][0]["refusals"]).last();
    last.cloned().context("no commit was refused")
}

/// Returns a commit that shows a new buffer on each head, and those buffers.
fn desktops(client: &Client, heads: &[(&Head, Mode)]) -> Result<(Commit, Vec<Framebuffer>)> {
    let (mut commit, mut buffers) = (Commit::new(), Vec::new());
    for &(head, mode) in heads {
        let buffer = client.add(Buffer::new(mode.size(), Pattern::Bars))?;
        commit = commit.show(head, mode, &buffer);
        buffers.push(buffer);
    }
    Ok((commit, buffers))
}
