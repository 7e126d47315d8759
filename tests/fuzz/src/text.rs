// SPDX-License-Identifier: GPL-2.0

//! The targets whose input is what a person or a monitor writes.

use std::{
    fmt::{self, Display},
    path::Path,
    slice,
};
use vidpn_model::{
    description::{
        AdapterKey, Description, EdidFault, Error, Failures, FileKey, LinkKey, Name, TargetKey,
    },
    monitor::{
        self,
        edid::{repair, BLOCK_LEN},
        Blanking, Request, VirtualMonitor,
    },
    network::{Capabilities, ConnectorKind, Network, Target, TargetId},
    solver::Solver,
    standards::Tables,
};
use vidpnctl::testing::{self as tool, Adapters, Driver, Head, Report};

/// Opens `description` as `--file` does. No file is read: every EDID that it names is `edid`.
pub fn open(description: &[u8], edid: &[u8]) -> anyhow::Result<Adapters> {
    let path = Path::new("fuzz.toml");
    let text = tool::decode(description).map_err(anyhow::Error::msg)?;
    let checked = tool::parse_description(path, &text, &|_| Ok(edid.to_vec()))?;
    Adapters::described(checked, path, None, "")
}

/// Checks that a message is one line that a terminal or a log can be trusted with.
fn assert_plain(message: impl Display) {
    let message = message.to_string();
    assert!(!message.contains(char::is_control), "{message:?}");
}

/// Checks that `edid` needs no repair.
fn assert_sound(edid: &[u8]) {
    let repaired = repair(edid).unwrap();
    assert_eq!((&*repaired.bytes, &*repaired.findings), (edid, &[][..]));
}

/// One value of an option or of a running adapter's file. What can be shown reads back.
pub fn value(bytes: &[u8]) {
    let text = &*String::from_utf8_lossy(bytes);
    if let Ok(failures) = Failures::parse(text) {
        let again = Failures::parse(&failures.to_string()).unwrap();
        assert!(again == failures || (again.count, failures.count) == (0, 0));
    }
    if let Ok(Some(fault)) = EdidFault::parse(text) {
        assert_eq!(EdidFault::parse(&fault.to_string()), Ok(Some(fault)));
    }
    if let Ok(standard) = tool::parse_standard(text) {
        assert_eq!(
            tool::parse_standard(&standard.to_string()).unwrap(),
            standard
        );
    }
    if let Some(driver) = Driver::from_name(text) {
        assert_eq!(Driver::from_name(driver.name()), Some(driver));
    }
    if let Some(path) = tool::DockPath::parse(text) {
        assert!(path
            .parent()
            .is_none_or(|parent| parent.socket() == path.socket()));
    }
    let [long, short] = [tool::time::seconds(text), tool::time::milliseconds(text)].map(Result::ok);
    assert!(long.is_some() == short.is_some() && long >= short);
}

/// A list of modes: each reads back, has a timing that works, and is in the generated EDID.
pub fn modes(bytes: &[u8]) {
    let Ok(list) = tool::decode(bytes) else {
        return;
    };
    let forgiven = tool::parse_modes(&list).unwrap_or_default();
    for request in Request::parse_list(&list).flatten().chain(forgiven) {
        assert_eq!(Request::parse(&request.to_string()), Ok(request));
    }
    let name = monitor::Name::new("fuzz").unwrap();
    let monitor = match VirtualMonitor::from_modes(
        "fuzz",
        name,
        Default::default(),
        &list,
        Blanking::Usual,
        &Tables,
    ) {
        Ok(monitor) => monitor,
        Err(error) => return assert_plain(error),
    };
    assert_sound(&monitor.edid);

    let mut caps = Capabilities::new(1);
    let target = Target::new(ConnectorKind::Virtual);
    caps.targets
        .push(target, vidpn_model::alloc::Flags)
        .unwrap();
    let listed = tool::edid_modes(&monitor.edid);
    for signal in monitor.modes.unwrap() {
        let alone = Network::desktops(&caps, &[(TargetId(0), Some(signal))]).unwrap();
        assert_eq!(
            Solver::new(&caps, &[]).support(&alone),
            Ok(()),
            "{signal:?}"
        );
        assert!(listed.contains(&signal), "{signal:?} is not in {listed:?}");
    }
}

/// An EDID in any form: one repair is enough, and what has been repaired can be used.
pub fn edid(bytes: &[u8]) {
    // This reaches the blocks that a repair would drop for their checksums.
    tool::edid_modes(bytes);
    if let Some(range) = monitor::edid::variable_rate(bytes) {
        assert!((1..range.max_hz).contains(&range.min_hz));
    }
    match tool::find_edids(bytes) {
        Ok(all) => all.iter().for_each(|found| binary_edid(&found.bytes)),
        Err(error) => assert_plain(error),
    }
    binary_edid(bytes);
    // Otherwise a changed DisplayID block would be dropped for its checksums.
    let mut sealed = bytes.to_vec();
    for block in sealed.chunks_exact_mut(BLOCK_LEN) {
        let sum = block.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        block[BLOCK_LEN - 1] = block[BLOCK_LEN - 1].wrapping_sub(sum);
    }
    if sealed != bytes {
        binary_edid(&sealed);
    }
}

/// What the driver does with the bytes that are written to `edid`.
fn binary_edid(bytes: &[u8]) {
    match VirtualMonitor::from_edid(bytes) {
        Ok(mut monitor) => {
            assert_sound(&monitor.edid);
            monitor.set_size(monitor::PhysicalSize::parse("600x340").unwrap());
            assert_sound(&monitor.edid);
        }
        Err(error) => return assert_plain(error),
    }
    assert_sound(&tool::Anonymiser::default().next(bytes).unwrap());
    let adapter = open(b"name = 'a'\ntargets = [{ edid = 'e' }]", bytes).unwrap();
    print(tool::recommend(&adapter, &[]).unwrap());
    print(tool::show(slice::from_ref(adapter.given())).unwrap());
}

/// Writes `value` to a file of configfs, and checks that what the file shows can be written back.
fn store(
    to: &mut Description,
    value: &str,
    set: impl Fn(&mut Description, &str) -> Result<(), Error>,
    show: impl Fn(&Description, &mut String) -> fmt::Result,
) -> Result<(), Error> {
    let shown = |description: &Description| {
        let mut text = String::new();
        show(description, &mut text).map(|()| text)
    };
    let before = shown(to);
    set(to, value).inspect_err(|_| assert_eq!(shown(to), before))?;
    let after = shown(to).unwrap();
    assert_plain(&after);
    assert_eq!(set(to, &after), Ok(()));
    assert_eq!(shown(to), Ok(after));
    Ok(())
}

/// Carries out `mkdir DIRECTORY`, `rmdir DIRECTORY`, `KEY VALUE` or `DIRECTORY/KEY VALUE`.
fn change(to: &mut Description, line: &str) -> Option<Result<(), Error>> {
    let (path, value) = line.split_once(' ')?;
    let (directory, key) = match path {
        "mkdir" | "rmdir" => (value, path),
        _ => path.split_once('/').unwrap_or(("", path)),
    };
    if let Some(name) = directory.strip_prefix("link.") {
        return Some(match key {
            "mkdir" => to.add_link(name).map(drop),
            "rmdir" => Ok(Name::new(name).ok()?).map(|name| to.remove_link(name)),
            "trained" => to.trained(Name::new(name).ok()?, value).map(drop),
            _ => {
                let (key, link) = (LinkKey::from_name(key)?, Name::new(name).ok()?);
                let set = |to: &mut Description, text: &str| to.set_link(name, key, text);
                store(to, value, set, |to, out| to.show_link(link, key, out))
            }
        });
    }
    if let Some(index) = directory.strip_prefix("target.") {
        let index = index.parse().ok()?;
        return Some(match (key, FileKey::from_name(key)) {
            ("mkdir", _) => to.add_target(index),
            ("rmdir", _) => Ok(index).map(|index| to.remove_target(index)),
            (_, Some(key)) => to.set_file(index, key, value.as_bytes()),
            _ => {
                let key = TargetKey::from_name(key)?;
                let set = |to: &mut Description, text: &str| to.set_target(index, key, text);
                store(to, value, set, |to, out| to.show_target(index, key, out))
            }
        });
    }
    let key = AdapterKey::from_name(key)?;
    let set = |to: &mut Description, text: &str| to.set(key, text);
    Some(store(to, value, set, |to, out| to.show(key, out)))
}

/// Changes in configfs, one a line, and then the enabling of the adapter.
pub fn configfs(bytes: &[u8]) {
    let mut description = Description::new("fuzz").unwrap();
    for line in String::from_utf8_lossy(bytes).split('\n') {
        if let Some(Err(error)) = change(&mut description, line) {
            assert_plain(error);
        }
    }
    if let Err(error) = description.build(&Tables) {
        assert_plain(error);
    }
}

/// Formats a report both ways.
fn print(report: impl Report) {
    report.to_string().lines().for_each(assert_plain);
    serde_json::to_string(&report).unwrap();
}

/// A description. If its first line is a comment, that has heads and a pivot to ask about.
pub fn description(bytes: &[u8]) {
    let Ok(adapter) = open(bytes, include_bytes!("../seeds/edid/cta.bin")) else {
        return;
    };
    let text = String::from_utf8_lossy(bytes);
    let words = || {
        text.lines()
            .take(1)
            .flat_map(|line| line.split(' ').skip(1))
    };
    let heads: Vec<Head> = words().filter_map(|word| word.parse().ok()).collect();
    let pivot = words().find_map(|word| word.strip_prefix("--pivot=")?.parse().ok());

    tool::check(&adapter, &heads).into_iter().for_each(print);
    let modes = tool::modes(&adapter, &heads, pivot.as_ref(), false);
    modes.into_iter().for_each(print);
    for pins in [&heads[..], &[]] {
        tool::recommend(&adapter, pins).into_iter().for_each(print);
    }
    print(tool::show(slice::from_ref(adapter.given())).unwrap());
}
