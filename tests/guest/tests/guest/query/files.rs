// SPDX-License-Identifier: GPL-2.0

//! Descriptions: a live adapter answers as its file does, and a mistake leaves nothing behind.

use super::*;
use crate::cases::edids;

pub fn tests() -> Vec<Test> {
    tests![
        live_adapters_answer_as_their_files_do,
        made_up_edids_give_the_same_modes_live_and_from_a_file,
        real_edids_give_the_same_modes_live_and_from_a_file,
        other_drivers_answer_whatever_the_kernel_finds_in_an_edid,
        monitors_come_and_go_and_mistakes_change_nothing,
    ]
}

fn live_adapters_answer_as_their_files_do() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let mut descriptions = Vec::new();
    for entry in fs::read_dir("Documentation/gpu/vidpn/examples")? {
        descriptions.push(fs::read_to_string(entry?.path())?);
    }
    // A mix of CTA, DMT and computed timings, which come from other tables in the kernel.
    let sizes = "640x480 720x480 720x576 800x600 1024x768 1280x720 1280x800 1280x1024 1366x768 \
                 1440x900 1680x1050 1920x1080 1920x1200 2560x1080 2560x1600 3840x2160 4096x2160";
    let targets = ["24 50 60 75 120", "29.97 59.94 85 100"].map(|rates| {
        let modes = sizes
            .split(' ')
            .flat_map(|s| rates.split(' ').map(move |r| format!("{s}@{r}")));
        format!("[[targets]]\nmodes = {:?}\n", modes.collect::<Vec<_>>())
    });
    descriptions.push(format!("name = 'standards'\n{}", targets.concat()));

    for description in descriptions {
        let minor = create(&guest, &description)?;
        for command in ["modes", "recommend"] {
            let [live, file] = both_ways(&guest, command)?;
            assert_eq!(live, file);
        }
        destroy(&guest, minor)?;
    }
    Ok(())
}

/// Creates an adapter with [`edids::tv_full_hd_twice`], and returns its minor.
fn create_television(guest: &Guest) -> Result<u32> {
    guest.write("/tmp/tv.bin", edids::tv_full_hd_twice())?;
    let target = "type = 'HDMI'\nstandard = 'HDMI 2.0'\nedid = 'tv.bin'";
    create(guest, &format!("name = 'tv'\n[[targets]]\n{target}"))
}

/// Returns whether the kernel gives DMT's 1920x1080 negative pulses, as Linux 7.3.8 does.
fn has_negative_full_hd(guest: &Guest) -> Result<bool> {
    let minor = create_television(guest)?;
    let modes = guest.client()?.head(0)?.connector.modes;
    destroy(guest, minor)?;
    let is_negative = |mode: &Mode| mode.flags & drm_ffi::DRM_MODE_FLAG_NHSYNC != 0;
    Ok(modes
        .iter()
        .any(|mode| mode.size() == (1920, 1080) && is_negative(mode)))
}

/// Fails unless each of these EDIDs has exactly the same modes, live and from a file. A kernel that
/// [`has_negative_full_hd`] may differ in that one timing.
fn compare_modes(edids: &[(String, Vec<u8>)]) -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let is_excused = has_negative_full_hd(&guest)?;
    let counts = |mode: &&Json| {
        let figures = ["width", "height", "pixel_clock_khz"].map(|name| &mode[name]);
        !(is_excused && figures == [1920, 1080, 148_500])
    };
    let mut differences = Vec::new();
    for batch in edids.chunks(16) {
        let mut description = "name = 'real'\n".to_owned();
        for (n, (_, edid)) in batch.iter().enumerate() {
            fs::write(guest.share().join(format!("{n}.bin")), edid)?;
            description += &format!("[[targets]]\nedid = '/share/{n}.bin'\n");
        }
        let minor = create(&guest, &description)?;
        let reports =
            ["", "--file /tmp/adapter.toml"].map(|file| ctl(&guest, &format!("show {file}")));
        let [live, file] = reports;
        let reports = [live?, file?];
        for (n, (name, _)) in batch.iter().enumerate() {
            let [live, file] = reports
                .each_ref()
                .map(|report| Vec::from_iter(items(&report["adapters"][0]["targets"][n]["modes"])));
            ensure!(!file.is_empty(), "{name} has no mode");
            for (side, own, other) in [("live", &live, &file), ("file", &file, &live)] {
                let alone = own.iter().filter(|mode| !other.contains(mode));
                let alone = alone.copied().filter(counts);
                differences.extend(alone.map(|mode| format!("{name}: only {side}: {mode}")));
            }
        }
        destroy(&guest, minor)?;
    }
    ensure!(differences.is_empty(), "{}", differences.join("\n"));
    Ok(())
}

fn made_up_edids_give_the_same_modes_live_and_from_a_file() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let count = std::env::var("VIDPN_CASES").map_or(Ok(1), |n| n.parse())? * 32;
    let shapes = edids::shapes()
        .into_iter()
        .map(|(name, edid)| (name.to_owned(), edid));
    let others = (0..count).map(|n: u32| (format!("random {n}"), edids::random(|| random.u8(..))));
    compare_modes(&Vec::from_iter(shapes.chain(others)))
}

fn real_edids_give_the_same_modes_live_and_from_a_file() -> Result<()> {
    let mut edids = Vec::new();
    for folder in ["../shared/monitors", "../shared/inputs"] {
        let Ok(entries) = fs::read_dir(folder) else {
            return skip(format!("there are no real monitors' EDIDs in {folder}"));
        };
        for path in entries.flatten().map(|entry| entry.path()) {
            if path.extension().is_some_and(|extension| extension == "bin") {
                edids.push((path.display().to_string(), fs::read(path)?));
            }
        }
    }
    ensure!(!edids.is_empty(), "the folders have no EDID");
    edids.sort();
    compare_modes(&edids)
}

fn other_drivers_answer_whatever_the_kernel_finds_in_an_edid() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    create_television(&guest)?;
    let [live, file] = both_ways(&guest, "check HDMI-A-1=4K@60")?;
    assert_eq!(live, file);
    assert_eq!(live["drivers"][0]["driver"], "nouveau");
    let shown = ctl(&guest, "show")?;
    let modes = items(&shown["adapters"][0]["targets"][0]["modes"]);
    for mode in modes.filter(|mode| mode["width"] == 1920) {
        let mode = mode["mode"].as_str().context("no mode")?;
        let reply = ctl(&guest, &format!("check HDMI-A-1={mode} --driver nouveau"))?;
        assert_eq!(reply["heads"][0]["mode"], mode);
    }

    // The next monitor has the same modes, but it is not the one that is plugged in.
    let mut other = edids::tv_full_hd_twice();
    other[21] -= 1;
    other[127] = other[127].wrapping_add(1);
    guest.write(&format!("{}/tv/target.0/edid", VirtualAdapter::ROOT), other)?;
    assert!(ctl(&guest, "check HDMI-A-1=4K@60")?["drivers"].is_null());
    Ok(())
}

fn monitors_come_and_go_and_mistakes_change_nothing() -> Result<()> {
    let (guest, _) = boot(&example("streaming")?)?;
    let client = guest.client()?;
    guest
        .sh("vidpnctl plug virtual-2 --mode '2556×1179 @ 119,88Hz' --mode 640x480 --name phone")?;
    let plugged = ctl(&guest, "show")?;
    assert_eq!(plugged["adapters"][0]["targets"][1]["monitor"], "phone");
    assert_eq!(client.head(1)?.preferred()?.to_string(), "2556x1179@119.88");

    guest.write("/tmp/bad.toml", "name = 'bad'\n[[targets]]\nlink = 'hub'\n")?;
    for (arguments, message) in [
        ("create /tmp/bad.toml", "/tmp/bad.toml:3: link: expected"),
        ("create /tmp/adapter.toml", "named stream already"),
        ("plug Virtual-2 --name tablet --mode 99999x1", "16384x16384"),
        ("plug Virtual-2 --edid /tmp/bad.toml", "expected an EDID"),
        ("unplug DP-9", "only Virtual-1, Virtual-2"),
        ("capture Virtual-1 /tmp/a.png", "no monitor"),
        ("destroy ../vidpn", "only stream"),
    ] {
        let Output { status, stderr, .. } = guest.run(&format!("vidpnctl {arguments}"))?;
        ensure!(
            status == Some(2) && stderr.contains(message),
            "{arguments}: {stderr}"
        );
    }
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["stream"]);
    guest.sh("vidpnctl unplug Virtual-2 && vidpnctl plug Virtual-2")?;
    assert_eq!(ctl(&guest, "show")?, plugged);

    guest.write("/tmp/phone.bin", client.edid(&client.head(1)?.connector)?)?;
    guest.sh("vidpnctl plug Virtual-1 --edid /tmp/phone.bin && vidpnctl unplug Virtual-2")?;
    let heads = client.heads()?;
    assert_eq!(heads[0].preferred()?.size(), (2556, 1179));
    assert!(!heads[1].connector.connected);

    create(&guest, &example("dock")?)?;
    assert_eq!(ctl(&guest, "check DP-1=2560x1440")?["name"], "dock");
    let unclear = guest.run("vidpnctl modes")?;
    ensure!(unclear.status == Some(2) && unclear.stderr.contains("--device"));
    guest.sh("vidpnctl destroy stream")?;
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["dock"]);
    Ok(())
}
