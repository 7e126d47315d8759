// SPDX-License-Identifier: GPL-2.0

//! Recording desktops with ffmpeg, and what KDE makes of HDR and a variable rate.

use std::time::Duration;
use vidpn_guest::*;

const SIZE: Size = (640, 480);

pub fn tests() -> Vec<Test> {
    tests![
        ffmpeg_records_sway,
        ffmpeg_records_kwin,
        kmsgrab_gets_all_of_an_empty_kwin,
        kwin_turns_hdr_and_a_variable_rate_on
    ]
}

fn machine() -> Machine {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    machine.qemu(&["-m", "2048", "-device", "virtio-tablet-pci"])
}

fn start(desktop: Desktop, options: &str) -> Result<Guest> {
    let guest = machine().boot()?;
    guest.sh(&format!("vidpnctl add 640x480@120 800x480@120 {options}"))?;
    desktop.start(&guest, "", "")?;
    Desktop::patiently(|| await_colour(&guest, Desktop::COLOUR))?;
    Ok(guest)
}

fn capture(guest: &Guest) -> Result<Image> {
    guest.sh("vidpnctl capture Virtual-1 /share/screen.png")?;
    Image::load(&guest.share().join("screen.png"))
}

/// Returns where the screen is not `colour`, which may be no more than a cursor.
fn await_colour(guest: &Guest, colour: u32) -> Result<Option<Rect>> {
    let rest = capture(guest)?.difference(&Image::from_fn(SIZE, |_, _| colour), 2);
    ensure!(
        rest.is_none_or(|rest| rest.width.max(rest.height) <= 64),
        "the desktop is not {colour:06x}"
    );
    Ok(rest)
}

/// Moves the pointer and changes the background, and returns a capture of each scene.
fn move_about(guest: &Guest) -> Result<Vec<Image>> {
    let scene = |(x, y, colour): (u32, u32, u32)| {
        guest.spawn("swaybg", &format!("WAYLAND_DISPLAY=$(cd $XDG_RUNTIME_DIR; echo wayland-?) swaybg --color '#{colour:06x}'"))?;
        let events = [("x", x, SIZE.0), ("y", y, SIZE.1)]
            .map(|(axis, at, length)| json!({ "type": "abs", "data": { "axis": axis, "value": at * 0x7fff / length } }));
        Desktop::patiently(|| {
            guest.qmp("input-send-event", json!({ "events": events }))?;
            let cursor = await_colour(guest, colour)?.context("there is no cursor")?;
            ensure!(
                cursor.x.abs_diff(x as i32).max(cursor.y.abs_diff(y as i32)) <= 12,
                "the cursor is at {cursor:?}"
            );
            // The picture must last for a few of the stream's frames.
            let first = capture(guest)?;
            std::thread::sleep(Duration::from_secs(1));
            capture(guest)?.compare(&first, 0).map(|()| first)
        })
    };
    [
        (100, 100, 0xc0_30_30),
        (500, 200, 0x30_c0_30),
        (300, 400, 0xc0_c0_30),
    ]
    .into_iter()
    .map(scene)
    .collect()
}

/// Returns the distinct frames of a video, as ffmpeg decodes them.
fn decode(guest: &Guest, video: &str) -> Result<Vec<Image>> {
    guest.spawn("decode", &format!("ffmpeg -nostdin -y -i {video} -fps_mode passthrough -sws_flags accurate_rnd+full_chroma_int -f rawvideo -pix_fmt bgr0 /share/raw; echo ended $?"))?;
    Desktop::patiently(|| guest.await_file("/share/decode.log", "ended"))?;
    let raw = std::fs::read(guest.share().join("raw"))?;
    let image = |frame: &[u8]| {
        Image::from_fn(SIZE, |x, y| {
            u32::from_le_bytes(
                [0, 1, 2, 3].map(|byte| frame[(4 * (y * SIZE.0 + x) + byte) as usize]),
            )
        })
    };
    let mut frames = Vec::from_iter(raw.chunks_exact((4 * SIZE.0 * SIZE.1) as usize).map(image));
    frames.dedup();
    Ok(frames)
}

/// Fails unless ffprobe says each of `tags` of a video. A player has to guess a matrix that is not
/// among them, and guesses otherwise than ffmpeg does.
fn expect_tags(guest: &Guest, video: &str, tags: &[&str]) -> Result<()> {
    guest.spawn(
        "probe",
        &format!("ffprobe -v error -show_streams {video}; echo ended $?"),
    )?;
    Desktop::patiently(|| guest.await_file("/share/probe.log", "ended"))?;
    let found = guest.read("/share/probe.log")?;
    for tag in tags {
        ensure!(
            found.lines().any(|line| line == *tag),
            "{video} lacks {tag}:\n{found}"
        );
    }
    Ok(())
}

/// Compares a corner that no cursor comes near, more closely than a wrong matrix would allow.
fn same_background(frame: &Image, expected: &Image) -> Result<()> {
    let corner = Rect::new(600, 440, (16, 16));
    frame.crop(corner).compare(&expected.crop(corner), 3)
}

fn record(desktop: Desktop) -> Result<()> {
    let guest = start(desktop, "")?;
    // An emulated processor is too slow to encode as it goes, so the stream is kept on its way.
    guest.spawn("stream", "vidpnctl stream Virtual-1 >/share/raw.mkv")?;
    guest.spawn("rgb", "vidpnctl stream Virtual-1 -f rgb >/share/rgb.mkv")?;
    let scenes = move_about(&guest)?;
    let client = guest.client()?;
    let frame = guest.watch(&client, &client.head(0)?, 0, 0)?.take()?;
    ensure!(
        frame.flags & records::FRAME_COMPOSED == 0,
        "the desktop's own buffer was not given: {}",
        guest.debugfs(client.minor, "vidpn_network")?
    );
    drop(client);
    guest.sh("kill $(busybox pidof vidpnctl)")?;
    desktop.stop(&guest)?;
    guest.spawn(
        "ffmpeg",
        "cat /share/raw.mkv | ffmpeg -i - /share/out.mkv; echo ended $?",
    )?;
    Desktop::patiently(|| guest.await_file("/share/ffmpeg.log", "ended 0"))?;

    expect_tags(&guest, "/share/out.mkv", &["color_space=bt709"])?;

    // ffmpeg's default codec is lossy, and 4:2:0 blurs the colours at the cursor's edges.
    for (video, tolerance) in [("/share/rgb.mkv", 0), ("/share/out.mkv", 128)] {
        let mut frames = decode(&guest, video)?.into_iter();
        for (index, scene) in scenes.iter().enumerate() {
            let is_scene = |frame: Image| {
                frame.compare(scene, tolerance).is_ok() && same_background(&frame, scene).is_ok()
            };
            ensure!(frames.any(is_scene), "{video} lacks scene {index}");
        }
    }
    Ok(())
}

fn ffmpeg_records_sway() -> Result<()> {
    record(Desktop::Sway)
}

fn ffmpeg_records_kwin() -> Result<()> {
    record(Desktop::KWin)
}

fn kmsgrab_gets_all_of_an_empty_kwin() -> Result<()> {
    let guest = machine().boot()?;
    let adapter = guest.create_example("kmsgrab")?;
    Desktop::KWin.start(&guest, "", "")?;
    Desktop::patiently(|| adapter.check(0, Desktop::is_shown))?;
    guest.sh("kill $(busybox pidof swaybg)")?;
    until(|| {
        adapter.check(0, |image| {
            (image.pixel(5, 5) == 0)
                .then_some(())
                .context("the background is still there")
        })
    })?;

    guest.spawn("ffmpeg", "ffmpeg -f kmsgrab -i - -vf hwdownload,format=bgr0 -frames:v 1 /share/grab.png; echo ended $?")?;
    Desktop::patiently(|| guest.await_file("/share/ffmpeg.log", "ended"))?;
    assert_eq!(
        Image::load(&guest.share().join("grab.png"))?.size(),
        (1280, 720)
    );
    Ok(())
}

fn kwin_turns_hdr_and_a_variable_rate_on() -> Result<()> {
    let guest = start(Desktop::KWin, "--hdr --vrr 48-120")?;
    let doctor = |arguments| Desktop::kscreen_doctor(&guest, arguments);
    let before = doctor("-o")?;
    ensure!(
        before.contains("HDR: disabled") && !before.contains("Vrr: incapable"),
        "{before}"
    );
    doctor(
        "output.Virtual-1.hdr.enable output.Virtual-1.wcg.enable output.Virtual-1.vrrpolicy.always",
    )?;

    let client = guest.client()?;
    Desktop::patiently(|| {
        let card = client.card(false)?;
        ensure!(
            card.crtcs
                .iter()
                .any(|crtc| crtc.properties["VRR_ENABLED"].value == 1),
            "the rate is fixed"
        );
        let frame = guest.watch(&client, &client.head(0)?, 0, 0)?.take()?;
        let has_hdr = frame.flags & records::FRAME_HDR != 0 && frame.hdr[4] == 2;
        ensure!(
            has_hdr && frame.colorspace == records::COLORSPACE_BT2020_RGB,
            "{frame:?}"
        );
        Ok(())
    })?;

    guest.spawn("ffmpeg", "vidpnctl stream Virtual-1 --frames 2 -f rgb >/tmp/raw.mkv; vidpnctl stream Virtual-1 --frames 2 | ffmpeg -i - /tmp/out.mkv; echo ended $?")?;
    Desktop::patiently(|| guest.await_file("/share/ffmpeg.log", "ended"))?;
    let tags = [
        "pix_fmt=yuv420p10le",
        "color_space=bt2020nc",
        "color_primaries=bt2020",
        "color_transfer=smpte2084",
    ];
    expect_tags(&guest, "/tmp/out.mkv", &tags)?;
    let streamed = decode(&guest, "/tmp/raw.mkv")?;
    let recorded = decode(&guest, "/tmp/out.mkv")?;
    let (streamed, recorded) = streamed
        .first()
        .zip(recorded.first())
        .context("a video is empty")?;
    same_background(recorded, streamed)
}
