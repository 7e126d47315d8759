// SPDX-License-Identifier: GPL-2.0

//! Released descriptions mean what they did to the `vidpnctl` that `scripts/released.sh` builds.

use super::*;
use std::process::Command;

const RELEASED: &str = "build/released";

pub fn tests() -> Vec<Test> {
    tests![
        its_descriptions_give_the_same_answers_live,
        its_descriptions_give_the_same_answers
    ]
}

/// Returns the paths of its descriptions.
fn descriptions() -> Result<Vec<std::path::PathBuf>> {
    let Ok(entries) = fs::read_dir(format!("{RELEASED}/examples")) else {
        return skip("this checkout lacks the released commit");
    };
    let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    paths.retain(|path| path.extension().is_some_and(|kind| kind == "toml"));
    ensure!(!paths.is_empty());
    Ok(paths)
}

/// Asks `program` on the host about a description.
fn offline(program: &str, file: &std::path::Path, question: &str) -> Result<Json> {
    let output = Command::new(program)
        .args(question.split(' '))
        .args(["--json", "--file"])
        .arg(file)
        .output()?;
    serde_json::from_slice(&output.stdout).with_context(|| format!("{question}: {output:?}"))
}

/// Returns the questions about a description: the general ones, and each connector's first and last mode.
fn questions(file: &std::path::Path) -> Result<Vec<String>> {
    let modes = offline(&format!("{RELEASED}/vidpnctl"), file, "modes")?;
    let check = |last: bool| {
        let head = |connector: &Json| {
            let all = texts(items(&connector["modes"]), "mode");
            Some(format!(
                " {}={}",
                connector["connector"].as_str()?,
                if last { all.last() } else { all.first() }?
            ))
        };
        format!(
            "check{}",
            String::from_iter(items(&modes["connectors"]).filter_map(head))
        )
    };
    let mut all = vec![
        "show".into(),
        "modes".into(),
        "recommend".into(),
        check(false),
        check(true),
    ];
    all.retain(|question| question != "check");
    Ok(all)
}

/// Fails unless `new` has all that `old` has. It may have more fields.
fn keeps(old: &Json, new: &Json) -> Result<()> {
    match (old, new) {
        (Json::Object(old), Json::Object(_)) => old
            .iter()
            .filter(|(key, _)| *key != "device")
            .try_for_each(|(key, value)| keeps(value, &new[key]).context(key.clone())),
        (Json::Array(old), Json::Array(new)) if old.len() == new.len() => old
            .iter()
            .zip(new)
            .try_for_each(|(old, new)| keeps(old, new)),
        _ if old == new => Ok(()),
        _ => bail!("{old} has become {new}"),
    }
}

fn its_descriptions_give_the_same_answers() -> Result<()> {
    for file in descriptions()? {
        for question in questions(&file)? {
            let old = offline(&format!("{RELEASED}/vidpnctl"), &file, &question)?;
            keeps(&old, &offline("build/out/vidpnctl", &file, &question)?)
                .with_context(|| format!("{file:?}: {question}"))?;
        }
    }
    Ok(())
}

fn its_descriptions_give_the_same_answers_live() -> Result<()> {
    let files = descriptions()?;
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    ensure!(Command::new("cp")
        .args(["-r", RELEASED])
        .arg(guest.share())
        .status()?
        .success());
    guest.sh("cp -r /share/released /tmp")?;
    let live = |arguments: &str| -> Result<Json> {
        let output = guest.run(&format!("cd /tmp/released && vidpnctl --json {arguments}"))?;
        serde_json::from_str(&output.stdout)
            .with_context(|| format!("{arguments}: {}", output.stderr))
    };
    for file in files {
        live(&format!(
            "create {}",
            file.strip_prefix(RELEASED)?.display()
        ))?;
        for question in questions(&file)?.into_iter().skip(1) {
            let expected = offline(&format!("{RELEASED}/vidpnctl"), &file, &question)?;
            keeps(&expected, &live(&question)?).with_context(|| format!("{file:?}: {question}"))?;
        }
        live("destroy card0")?;
    }
    Ok(())
}
