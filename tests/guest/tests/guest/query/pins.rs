// SPDX-License-Identifier: GPL-2.0

//! Whose heads are pinned, and what becomes of those that are not.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        xorg_lights_both_monitors_after_a_client_has_left_one_lit,
        a_master_that_comes_back_has_its_pins_again,
        a_head_is_pinned_until_its_lease_ends,
        dropping_master_leaves_the_picture_while_there_is_a_console,
        the_pinned_mode_remains_in_its_set,
        a_legacy_call_clears_away_a_leftover_clone_and_leftover_planes,
        a_legacy_call_takes_no_head_across_the_edge_of_a_lease,
        a_lessees_legacy_call_takes_only_its_own_planes,
    ]
}

fn adapter(guest: &Guest) -> Result<VirtualAdapter<'_>> {
    let modes = "640x480@144 640x480@100 640x480@60";
    let settings = [
        ("link.hub/pixel_clock_khz", "70000"),
        ("target.0/link", "hub"),
        ("target.1/link", "hub"),
        ("target.0/modes", modes),
        ("target.1/modes", modes),
    ];
    guest.create("small", &settings)
}

fn boot_dark() -> Result<Guest> {
    Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()
}

fn xorg_lights_both_monitors_after_a_client_has_left_one_lit() -> Result<()> {
    let (guest, minor) = boot(&example("dock")?)?;
    let client = guest.client()?;
    let head = client.head(1)?;
    client.light(&head, head.mode((2560, 1440), 100.0)?, 1)?;
    drop(client);
    let network = guest.debugfs(minor, "vidpn_network")?;
    ensure!(network.contains("source 1 at 2560x1440@100"), "{network}");

    Desktop::Xorg.start(&guest, "", "")?;
    for connector in ["DP-1", "DP-2"] {
        until(|| {
            guest.sh(&format!("vidpnctl capture {connector} /share/screen.png"))?;
            Desktop::is_shown(&Image::load(&guest.share().join("screen.png"))?)
        })?;
    }
    assert_eq!(guest.debugfs(minor, "vidpn_refusals")?, "");
    Ok(())
}

fn a_master_that_comes_back_has_its_pins_again() -> Result<()> {
    let guest = boot_dark()?;
    let adapter = adapter(&guest)?;
    let master = adapter.client()?;
    let heads = master.heads()?;
    let fast = heads[1].mode(SIZE, 100.0)?;
    let picture = master.light(&heads[1], fast, 1)?;
    settle(&guest)?;
    for (is_master, listed) in [(false, &RATES[..]), (true, &[60])] {
        master.perform(Operation::SetMaster(is_master))?;
        expect_events(&guest, 1)?;
        assert_eq!(rates(&master)?[0], listed);
    }
    // A pinned head never goes off unasked.
    refused(master.set_crtc(&heads[0], fast, &picture), Errno::NOSPC)?;
    adapter.expect(1, &picture.image())?;

    // Another master pins the head by flipping on it, and leaves it to the first as a leftover.
    master.perform(Operation::SetMaster(false))?;
    let other = adapter.client()?;
    other.heads()?;
    assert_eq!(rates(&other)?[0], RATES);
    other.commit(Commit::new().flip(&heads[1], &picture))?;
    other.heads()?;
    assert_eq!(rates(&other)?[0], [60]);
    drop(other);
    master.perform(Operation::SetMaster(true))?;
    master.heads()?;
    assert_eq!(rates(&master)?[0], RATES);

    refused(
        master.test(Commit::new().show(&heads[0], fast, &picture)),
        Errno::NOSPC,
    )?;
    let reasons = master.refusals()?;
    let named = "; the console or an earlier client has left Virtual-2 lit\n";
    ensure!(
        reasons.ends_with(named) && reasons.matches(named).count() == 1,
        "{reasons}"
    );
    master.set_crtc(&heads[0], fast, &picture)?;
    adapter.expect(0, &picture.image())?;
    adapter.expect_dark(1)
}

fn a_head_is_pinned_until_its_lease_ends() -> Result<()> {
    let guest = boot_dark()?;
    let adapter = adapter(&guest)?;
    let lessor = adapter.client()?;
    let heads = lessor.heads()?;
    let (fast, picture) = (heads[1].mode(SIZE, 100.0)?, lessor.noise(SIZE, 1)?);
    for revoke in [false, true] {
        let (lessee, id) = lessor.lease(&heads[1])?;
        lessee.commit(Commit::new().show(&heads[1], fast, &picture))?;
        settle(&guest)?;
        assert_eq!(rates(&lessor)?[0], [60]);
        refused(lessor.set_crtc(&heads[0], fast, &picture), Errno::NOSPC)?;
        let _lessee = match revoke {
            true => lessor
                .perform(Operation::RevokeLease(id))
                .map(|_| Some(lessee))?,
            false => {
                drop(lessee);
                None
            }
        };
        expect_events(&guest, 1)?;
        assert_eq!(rates(&lessor)?[0], RATES);
        lessor.set_crtc(&heads[0], fast, &picture)?;
        adapter.expect(0, &picture.image())?;
        lessor.commit(Commit::new().off(&heads[0]))?;
    }
    Ok(())
}

fn dropping_master_leaves_the_picture_while_there_is_a_console() -> Result<()> {
    let guest = Machine::new().boot()?;
    let adapter = adapter(&guest)?;
    let master = adapter.client()?;
    let heads = master.heads()?;
    let picture = master.noise(SIZE, 1)?;
    let commit = Commit::new().show(&heads[1], heads[1].mode(SIZE, 100.0)?, &picture);
    master.commit(commit.off(&heads[0]))?;
    settle(&guest)?;
    master.perform(Operation::SetMaster(false))?;
    expect_events(&guest, 1)?;
    std::thread::sleep(Duration::from_secs(2));
    adapter.expect(1, &picture.image())
}

fn the_pinned_mode_remains_in_its_set() -> Result<()> {
    let target = "[[targets]]\nmodes = '1024x768@60 320x240@60'";
    let (guest, minor) = boot(&format!("name = 'tight'\nlimits.memory_mib = 2\n{target}"))?;
    let small = (320, 240);
    let master = guest.client()?;
    let head = master.head(0)?;
    let sizes = || {
        Ok::<_, anyhow::Error>(Vec::from_iter(
            master.head(0)?.connector.modes.iter().map(Mode::size),
        ))
    };
    assert_eq!(sizes()?, [small]);

    // The large mode has memory only for 16 bits a pixel, so no desktop would put it in the set.
    let large = Mode {
        clock_khz: 65_000,
        horizontal: [1024, 1048, 1184, 1344],
        vertical: [768, 771, 777, 806],
        flags: 0xa,
        preferred: false,
    };
    let picture = master.add(Buffer {
        format: Format::Rgb565,
        ..Buffer::new(large.size(), Pattern::Bars)
    })?;
    master.commit(Commit::new().show(&head, large, &picture))?;
    ensure!(
        sizes()?.contains(&large.size()),
        "the current mode is not listed"
    );
    let expected = "source 0: pinned\n  primary RGB565 1024x768 to 1024x768\n\
                    Virtual-1: connected, source 0 at 1024x768@60, 8 bits sRGB, scaling identity, \
                    rotation 0\n  320x240@60\n  1024x768@60 pinned\n";
    assert_eq!(guest.debugfs(minor, "vidpn_network")?, expected);

    // A mode that the monitor lacks is in the set while it is pinned, but is not offered to clients.
    master.light(&head, Mode::forced((200, 100), 50), 1)?;
    let network = guest.debugfs(minor, "vidpn_network")?;
    ensure!(
        network.ends_with("  320x240@60\n  200x100@50 pinned\n"),
        "{network}"
    );
    assert_eq!(sizes()?, [small]);
    Ok(())
}

fn a_legacy_call_clears_away_a_leftover_clone_and_leftover_planes() -> Result<()> {
    let guest = boot_dark()?;
    let target = "[[targets]]\nmodes = '800x600@60 640x480@60'\n";
    create(
        &guest,
        &format!("name = 'tight'\nlimits.memory_mib = 2\n{target}{target}"),
    )?;
    let earlier = guest.client()?;
    let heads = earlier.heads()?;
    let [large, small] = [(800, 600), SIZE].map(|size| heads[0].mode(size, 60.0));
    let (large, small) = (large?, small?);
    let (old, new) = (earlier.noise(SIZE, 1)?, earlier.noise(large.size(), 2)?);
    let top = earlier.noise((300, 300), 3)?;
    let overlay = heads[0].planes_of("Overlay").next().context("no overlay")?;
    let lit = || Commit::new().off(&heads[1]).show(&heads[0], small, &old);
    let cloned = lit().set(heads[1].connector.id, "CRTC_ID", heads[0].crtc);
    let overlaid = lit().plane(overlay, &heads[0], &top, (300, 300).into());

    for (left, head) in [(cloned, &heads[1]), (overlaid, &heads[0])] {
        earlier.commit(left)?;
        earlier.perform(Operation::SetMaster(false))?;
        let master = guest.client()?;
        master.set_crtc(head, large, &new)?;
        expect_capture(&guest, &head.connector.name, &new)?;
        drop(master);
        earlier.perform(Operation::SetMaster(true))?;
    }
    assert_eq!(earlier.refusals()?, "");
    Ok(())
}

fn a_legacy_call_takes_no_head_across_the_edge_of_a_lease() -> Result<()> {
    let guest = boot_dark()?;
    let adapter = adapter(&guest)?;
    let earlier = adapter.client()?;
    let heads = earlier.heads()?;
    let fast = heads[1].mode(SIZE, 100.0)?;
    let old = earlier.light(&heads[1], fast, 1)?;
    earlier.perform(Operation::SetMaster(false))?;
    let lessor = adapter.client()?;
    let new = lessor.noise(SIZE, 2)?;
    let [near, far] = [0, 1].map(|n| [heads[n].connector.id, heads[n].crtc, heads[n].primary.id]);
    let [connector, crtc, plane] = far;

    // The leftover head is in the way of the first, and is not the caller's, or not all of it.
    for (case, objects, by_lessee) in [
        ("a lessor, beside a leased head", far.to_vec(), false),
        ("a lessee, beside its lessor's head", near.to_vec(), true),
        ("no connector", [&near[..], &[crtc, plane]].concat(), true),
        ("no plane", [&near[..], &[crtc, connector]].concat(), true),
    ] {
        let (lessee, id) = lessor.lease_objects(objects)?;
        let caller = if by_lessee { &lessee } else { &lessor };
        refused(caller.set_crtc(&heads[0], fast, &new), Errno::NOSPC).context(case)?;
        adapter.expect(1, &old.image()).context(case)?;
        lessor.perform(Operation::RevokeLease(id))?;
    }

    let (neighbour, id) = lessor.lease(&heads[1])?;
    let (lessee, other_id) = lessor.lease(&heads[0])?;
    refused(lessee.set_crtc(&heads[0], fast, &new), Errno::NOSPC).context("two lessees")?;
    adapter.expect(1, &old.image())?;
    lessor.perform(Operation::RevokeLease(id))?;
    lessor.perform(Operation::RevokeLease(other_id))?;
    drop(neighbour);

    let (lessee, _) = lessor.lease_objects([near, far].concat())?;
    lessee.set_crtc(&heads[0], fast, &new)?;
    adapter.expect(0, &new.image())?;
    adapter.expect_dark(1)
}

fn a_lessees_legacy_call_takes_only_its_own_planes() -> Result<()> {
    let target = "[[targets]]\nmodes = '800x600@60 640x480@60'\n";
    let (guest, _) = boot(&format!("name = 'tight'\nlimits.memory_mib = 2\n{target}"))?;
    let earlier = guest.client()?;
    let head = earlier.head(0)?;
    let large = head.mode((800, 600), 60.0)?;
    let old = earlier.light(&head, head.mode(SIZE, 60.0)?, 1)?;
    let top = earlier.noise((300, 300), 2)?;
    let overlay = head.planes_of("Overlay").next().context("no overlay")?;
    earlier.commit(Commit::new().plane(overlay, &head, &top, (300, 300).into()))?;
    earlier.perform(Operation::SetMaster(false))?;

    let lessor = guest.client()?;
    let new = lessor.noise(large.size(), 3)?;
    let (lessee, id) = lessor.lease(&head)?;
    refused(lessee.set_crtc(&head, large, &new), Errno::NOSPC)?;
    guest.sh("vidpnctl capture Virtual-1 /share/screen.png")?;
    let shown = Image::load(&guest.share().join("screen.png"))?;
    shown.compare(&old.image().with(&top.image(), 0, 0), 0)?;
    lessor.perform(Operation::RevokeLease(id))?;

    let all = vec![head.connector.id, head.crtc, head.primary.id, overlay.id];
    let (lessee, _) = lessor.lease_objects(all)?;
    lessee.set_crtc(&head, large, &new)?;
    expect_capture(&guest, "Virtual-1", &new)
}
