// SPDX-License-Identifier: GPL-2.0

//! HDR, ten bits, YCbCr and the variable rate.

use super::*;
use crate::cases::edids;
use records::{COLORSPACE_BT2020_RGB, FRAME_COMPOSED, FRAME_HDR};

pub fn tests() -> Vec<Test> {
    tests![
        ten_bits_and_their_meaning_reach_a_stream,
        ycbcr_follows_its_encoding_and_its_range,
        flips_at_uneven_times_get_those_times,
    ]
}

fn ten_bits_and_their_meaning_reach_a_stream() -> Result<()> {
    const RAMP: Size = (1024, 64);
    let guest = boot()?;
    let adapter = guest.create(
        "deep",
        &[("target.0/modes", "1024x64"), ("target.0/hdr", "1")],
    )?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let levels = |x: u32| [x, 1023 - x, x * 7 % 1024];
    let words = Vec::from_iter((0..RAMP.0 * RAMP.1).map(|at| {
        levels(at % RAMP.0)
            .iter()
            .fold(0, |word, level| (word << 10) | level)
    }));
    let ramp = client.add(Buffer {
        format: Format::RawTenBits,
        ..Buffer::new(RAMP, Pattern::Pixels(words.clone()))
    })?;
    // The quantizer, and a peak of 1,000 cd/m².
    let mut hdr = [0; 32];
    (hdr[4], hdr[22], hdr[23]) = (2, 0xe8, 0x03);
    let connector = head.connector.id;
    client.commit(
        Commit::new()
            .show(&head, head.preferred()?, &ramp)
            .set(connector, "max bpc", 10)
            .set(connector, "Colorspace", "BT2020_RGB")
            .set(connector, "HDR_OUTPUT_METADATA", hdr.to_vec()),
    )?;

    let viewer = guest.watch(&client, &head, 0, 0)?;
    for composed in [0, FRAME_COMPOSED] {
        let frame = next(&viewer)?;
        assert_eq!(
            frame.flags & (FRAME_COMPOSED | FRAME_HDR),
            composed | FRAME_HDR
        );
        assert_eq!(
            (frame.fourcc, frame.colorspace, frame.hdr),
            (Format::Xrgb2101010.fourcc(), COLORSPACE_BT2020_RGB, hdr)
        );
        ensure!(
            viewer.perform::<Vec<u32>>(View::Picture)? == words,
            "the ramp has changed"
        );
        let clear = argb(&client, RAMP, Pattern::Solid(0))?;
        client.commit(Commit::new().plane(plane(&head, "Overlay")?, &head, &clear, RAMP.into()))?;
    }

    guest.sh("vidpnctl stream Virtual-1 --format ppm --frames 1 >/share/ramp.ppm")?;
    let samples = (0..RAMP.0 * RAMP.1)
        .flat_map(|at| levels(at % RAMP.0))
        .flat_map(|level| (level as u16).to_be_bytes());
    let expected = Vec::from_iter(b"P6\n1024 64\n1023\n".iter().copied().chain(samples));
    ensure!(
        std::fs::read(guest.share().join("ramp.ppm"))? == expected,
        "vidpnctl has changed the ramp"
    );

    // A video gives its colours once, so it ends with its last whole frame when they change.
    let stream = "vidpnctl stream Virtual-1 --format rgb >/share/ramp.mkv; echo ended $?";
    guest.spawn("video", stream)?;
    let last_pixel = levels(RAMP.0 - 1).map(|level| ((level << 6) | (level >> 4)) as u16);
    let ends_with_a_frame = || {
        let video = std::fs::read(guest.share().join("ramp.mkv"))?;
        let tail = last_pixel.map(u16::to_le_bytes).concat();
        ensure!(video.ends_with(&tail), "the video ends within a frame");
        Ok(())
    };
    until(ends_with_a_frame)?;
    // Another peak changes no colour, so the video goes on.
    hdr[23] = 0x02;
    client.commit(Commit::new().set(connector, "HDR_OUTPUT_METADATA", hdr.to_vec()))?;
    let frame_count = || {
        let len = std::fs::metadata(guest.share().join("ramp.mkv"))?.len();
        Ok::<_, anyhow::Error>(len / u64::from(6 * RAMP.0 * RAMP.1))
    };
    let before = frame_count()?;
    until(|| {
        ensure!(frame_count()? > before + 2, "the video has ended");
        Ok(())
    })?;
    client.commit(Commit::new().set(connector, "HDR_OUTPUT_METADATA", 0))?;
    assert_eq!(next(&viewer)?.flags & FRAME_HDR, 0);
    guest.await_file("/share/video.log", "ends here; start another\nended 2")?;
    ends_with_a_frame()
}

fn ycbcr_follows_its_encoding_and_its_range() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("video", &[("target.0/modes", MODES)])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let viewer = guest.watch(&client, &head, 0, 0)?;
    let reds = [
        ("BT.601", "limited", [81, 90, 240]),
        ("BT.709", "limited", [63, 102, 240]),
        ("BT.2020", "limited", [74, 97, 240]),
        ("BT.709", "full", [54, 99, 255]),
    ];
    for format in [Format::Nv12, Format::P010] {
        for (encoding, range, [y, cb, cr]) in reds {
            let pattern = Pattern::Solid(u32::from_be_bytes([0, y, cb, cr]));
            let video = client.add(Buffer {
                format,
                ..Buffer::new(SIZE, pattern)
            })?;
            client.commit(
                Commit::new()
                    .show(&head, head.preferred()?, &video)
                    .set(
                        head.primary.id,
                        "COLOR_ENCODING",
                        &*format!("ITU-R {encoding} YCbCr"),
                    )
                    .set(
                        head.primary.id,
                        "COLOR_RANGE",
                        &*format!("YCbCr {range} range"),
                    ),
            )?;
            // Eight bits at the top of ten fall short of the full range by three codes.
            let tolerance = 1 + u8::from(format == Format::P010 && range == "full");
            let red = Image::from_fn(SIZE, |_, _| 0xff_0000);
            adapter
                .check(0, |image| image.compare(&red, tolerance))
                .with_context(|| format!("{format:?} {encoding} {range}"))?;
            assert_eq!(viewer.take()?.fourcc, format.fourcc());
        }
    }
    Ok(())
}

fn flips_at_uneven_times_get_those_times() -> Result<()> {
    const SHORTEST: Duration = Duration::from_nanos(1_000_000_000 / 120);
    /// A frame at 47.5 Hz, which is the slowest rate that rounds to the monitor's 48.
    const LONGEST: Duration = Duration::from_nanos(2_000_000_000 / 95);
    const SLACK: Duration = Duration::from_micros(20);

    let guest = boot()?;
    let adapter = guest.create(
        "variable",
        &[("target.0/modes", MODES), ("target.0/vrr", "48-120")],
    )?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let is_capable =
        || Ok::<_, anyhow::Error>(client.head(0)?.connector.properties["vrr_capable"].value == 1);
    ensure!(is_capable()?);
    let picture = client.light(&head, head.preferred()?, 1)?;
    let flip = Commit::new().flip(&head, &picture).with_events(1);
    // Gives the time at which each flip was asked for, and that of its vblank.
    let play = |pauses_us: &[u64]| -> Result<Vec<[Duration; 2]>> {
        let steps = pauses_us
            .iter()
            .flat_map(|&us| [Operation::Pause(Duration::from_micros(us)), flip.clone()]);
        let events = client
            .repeat(steps.collect(), 12 * pauses_us.len())?
            .wait()?;
        Ok(events
            .chunks(2)
            .map(|pair| [pair[0].time, pair[1].time])
            .collect())
    };
    let gaps = |times: &[[Duration; 2]]| {
        Vec::from_iter(times.windows(2).map(|pair| pair[1][1] - pair[0][1]))
    };
    let is_multiple = |gap: Duration, of: Duration| {
        (gap + SLACK).as_nanos() % of.as_nanos() < 2 * SLACK.as_nanos()
    };
    let uneven = [9_000, 15_500, 11_300, 13_700, 10_100];
    let is_fixed = || {
        Ok::<_, anyhow::Error>(
            gaps(&play(&uneven)?)
                .into_iter()
                .all(|gap| is_multiple(gap, SHORTEST)),
        )
    };
    ensure!(is_fixed()?, "the rate varies before it is asked to");

    client.commit(Commit::new().set(head.crtc, "VRR_ENABLED", 1))?;
    // An emulated guest is held up now and then, so this goes by the better part of the flips.
    until(|| {
        let times = play(&uneven)?;
        let mut delays = Vec::from_iter(
            times
                .iter()
                .map(|[asked, shown]| shown.saturating_sub(*asked)),
        );
        delays.sort();
        println!("from the call to the vblank: {delays:?}");
        let allowed = if is_debug_kernel() {
            SHORTEST
        } else {
            SHORTEST / 4
        };
        ensure!(delays[delays.len() / 2] < allowed, "flips wait: {delays:?}");
        let off_the_grid = gaps(&times)
            .into_iter()
            .filter(|&gap| !is_multiple(gap, SHORTEST))
            .count();
        ensure!(
            is_debug_kernel() || off_the_grid > times.len() / 2,
            "{:?}",
            gaps(&times)
        );
        Ok(())
    })?;
    ensure!(
        gaps(&play(&[0; 4])?)
            .iter()
            .all(|&gap| gap + SLACK >= SHORTEST),
        "flips outrun the mode"
    );
    let wait = || {
        client.perform(Operation::WaitVblank {
            crtc_index: 0,
            count: 1,
        })
    };
    let (first, second) = (wait()?[0].time, wait()?[0].time);
    ensure!(
        second > first && is_multiple(second - first, LONGEST),
        "an idle monitor refreshes after {:?}",
        second - first
    );

    // The monitor decides, whatever the client has left switched on.
    adapter.set("target.0/vrr", "\n")?;
    for (edid, capable) in [
        (edids::tv_hdr(), true),
        (edids::monitor_4k144(), true),
        (edids::tv_420(), false),
    ] {
        adapter.plug(0, "edid", edid)?;
        assert_eq!(is_capable()?, capable);
    }
    ensure!(
        is_fixed()?,
        "the rate varies on a monitor that cannot follow"
    );
    Ok(())
}
