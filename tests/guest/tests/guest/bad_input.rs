// SPDX-License-Identifier: GPL-2.0

//! Bad input gets an error, and the picture stays.

use crate::{device_tests, BOCHS_DEVICES};
use vidpn_guest::*;

const SIZE: Size = (800, 600);

pub fn tests() -> Vec<Test> {
    let mut tests = tests![a_garbled_edid_is_reported_once_and_the_monitor_works];
    tests.extend(device_tests![BOCHS_DEVICES; bad_buffers_and_modes_leave_the_picture]);
    tests
}

fn bad_buffers_and_modes_leave_the_picture(machine: Machine) -> Result<()> {
    let guest = machine.boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.mode(SIZE, 60.0)?;
    let picture = client.light(&head, mode, 1)?;
    let stays = |what: &str, result: Result<()>, errno| {
        refused(result, errno)
            .and_then(|()| guest.screen().expect(&picture.image()))
            .context(what.to_string())
    };

    let good = Buffer::new(SIZE, Pattern::Noise(2));
    let length = Some(good.stride() * SIZE.1);
    for (what, buffer) in [
        (
            "a short stride",
            Buffer {
                stride: Some(good.stride() - 4),
                ..good.clone()
            },
        ),
        (
            "a stride of 0",
            Buffer {
                stride: Some(0),
                length,
                ..good.clone()
            },
        ),
        (
            "a stride past the end",
            Buffer {
                stride: Some(1 << 20),
                length,
                ..good.clone()
            },
        ),
        (
            "an offset past the end",
            Buffer {
                offset: 8192,
                length,
                ..good.clone()
            },
        ),
        (
            "too little memory",
            Buffer {
                length: Some(4096),
                ..good
            },
        ),
    ] {
        stays(what, client.add(buffer).map(drop), Errno::INVAL)?;
    }

    let small = client.noise((640, 480), 3)?;
    let commit = Commit::new().flip(&head, &small);
    stays(
        "a buffer smaller than the screen",
        client.commit(commit),
        Errno::NOSPC,
    )?;

    let too_fast = Mode {
        clock_khz: 1_000_000_000,
        ..mode
    };
    let too_slow = Mode {
        clock_khz: 100,
        ..mode
    };
    for (what, mode, errno) in [
        (
            "a mode too large",
            Mode::forced((2560, 2048), 60),
            Errno::NOSPC,
        ),
        ("a mode too small", Mode::forced((4, 4), 60), Errno::INVAL),
        (
            "a clock that would flood the vblank timer",
            too_fast,
            Errno::INVAL,
        ),
        ("a frame of several seconds", too_slow, Errno::INVAL),
    ] {
        let before = client.refusals()?;
        let commit = Commit::new().show(&head, mode, &client.noise(mode.size(), 4)?);
        stays(what, client.test(commit.clone()), errno)?;
        stays(what, client.commit(commit), errno)?;
        ensure!(client.refusals()? != before, "{what} left no reason");
    }

    let next = client.light(&head, mode, 5)?;
    guest.screen().expect(&next.image())
}

fn a_garbled_edid_is_reported_once_and_the_monitor_works() -> Result<()> {
    let guest = Machine::new().display("bochs-display").boot()?;
    let reports = || {
        Ok::<_, anyhow::Error>(
            guest
                .log()?
                .iter()
                .filter(|line| line.contains("EDID"))
                .count(),
        )
    };
    let good = {
        let client = guest.client()?;
        client.edid(&client.head(0)?.connector)?
    };
    let mut bad_checksum = good.clone();
    bad_checksum[127] ^= 0x55;
    let mut rubbish = good.clone();
    rubbish[8..]
        .iter_mut()
        .zip(1u8..=250)
        .for_each(|(byte, n)| *byte = n.wrapping_mul(167));

    for (old, new) in [(&good, &bad_checksum), (&bad_checksum, &rubbish)] {
        let before = reports()?;
        guest.unload(&driver())?;
        guest.replace_in_device(old, new)?;
        guest.load(&driver(), "")?;

        let client = guest.client()?;
        let head = client.head(0)?;
        let picture = client.light(&head, head.preferred()?, 1)?;
        let told = reports()?;
        ensure!(told > before, "the log does not mention the bad EDID");
        for _ in 0..10 {
            assert_eq!(client.head(0)?.connector.modes, head.connector.modes);
        }
        assert_eq!(reports()?, told, "each probe adds to the log");
        guest.screen().expect(&picture.image())?;
    }
    Ok(())
}
