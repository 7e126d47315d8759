// SPDX-License-Identifier: GPL-2.0

//! What ffmpeg, mpv and GStreamer make of `vidpnctl stream`.
//!
//! The guest writes the stream to its shared folder. The players read it on the host's processor,
//! which is many times faster than an emulated one.

use crate::manual;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};
use tempfile::TempDir;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        ffmpeg_gets_the_colours_of_the_bars,
        mpv_and_gstreamer_get_the_colours_of_the_bars,
        ffmpeg_keeps_every_frame_at_its_time,
        hdr_ends_one_video_and_is_in_the_next,
    ]
}

/// The size of the manual's monitor.
const PHONE: Size = (2556, 1179);

const BARS: [u32; 12] = [
    0xff_ff_ff, 0xc0_c0_00, 0x00_c0_c0, 0x00_c0_00, 0xc0_00_c0, 0xc0_00_00, 0x00_00_c0, 0xc8_28_28,
    0x20_60_a0, 0x80_80_80, 0x00_00_00, 0x00_ff_00,
];

/// The programs of a Debian root, at work on a guest's `/share/stream.mkv`.
struct Players {
    root: PathBuf,
    stream: PathBuf,
    /// Their working directory, which is in the root.
    dir: TempDir,
}

impl Players {
    fn new(root: PathBuf, guest: &Guest) -> Result<Self> {
        Ok(Self {
            dir: TempDir::new_in(root.join("tmp"))?,
            stream: guest.share().join("stream.mkv"),
            root,
        })
    }

    /// The guest's own, among which is only ffmpeg.
    fn of(guest: &Guest) -> Result<Self> {
        Self::new(std::env::var("VIDPN_GUEST_ROOT")?.into(), guest)
    }

    fn file(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Runs a shell command that must succeed, and gives what it printed.
    fn sh(&self, command: &str) -> Result<String> {
        let mut unshare = Command::new("unshare");
        if std::env::var("KDIR").is_ok_and(|tree| !tree.is_empty()) {
            // With no KDIR, the tests run as root already, in the toolchain's namespace.
            unshare.arg("--map-root-user");
        }
        let inside = Path::new("/").join(self.dir.path().strip_prefix(&self.root)?);
        let output = unshare
            .arg("--root")
            .arg(&self.root)
            .arg("--wd")
            .arg(&inside)
            .args(["sh", "-c", command])
            .env_clear()
            .env("PATH", "/usr/bin")
            .env("HOME", &inside)
            .output()?;
        let said = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "`{command}` failed:\n{said}");
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Runs one of the manual's pipelines, with `stream.mkv` in place of its `vidpnctl stream`.
    fn read_stream(&self, pipeline: &str) -> Result<String> {
        let reader = pipeline.strip_prefix("vidpnctl stream Virtual-1 |");
        let reader = reader.with_context(|| format!("this reads no plain stream: {pipeline}"))?;
        fs::copy(&self.stream, self.file("stream.mkv"))?;
        self.sh(&format!("cat stream.mkv | {reader} 2>&1"))
    }

    /// Makes `out.mkv` with the manual's line, and gives ffmpeg's log.
    fn record(&self) -> Result<String> {
        let [_, record, _, _] = manual::commands("ffmpeg -i - out.mkv")?;
        self.sh("rm -f out.mkv")?;
        self.read_stream(&record)
    }

    /// Fails unless ffprobe says each of `tags` of `out.mkv` or of its first frame.
    fn expect_tags(&self, tags: &[&str]) -> Result<()> {
        let found = self.sh("ffprobe -show_streams -show_frames -read_intervals %+#1 out.mkv")?;
        for tag in tags {
            let has_it = found.lines().any(|line| line == *tag);
            ensure!(has_it, "the video lacks {tag}:\n{found}");
        }
        Ok(())
    }

    /// Returns all frames of `video` in one of ffmpeg's pixel formats, after `filters`.
    fn decode(&self, video: &str, filters: &str, format: &str) -> Result<Vec<u8>> {
        self.sh(&format!(
            "ffmpeg -y -i {video} -fps_mode passthrough -vf {filters} \
             -sws_flags accurate_rnd+full_chroma_int -pix_fmt {format} -f rawvideo raw"
        ))?;
        Ok(fs::read(self.file("raw"))?)
    }

    /// Returns the picture that `command` saves as `1.png`.
    fn picture(&self, command: &str) -> Result<Image> {
        self.sh(&format!("rm -f 1.png && {command}"))?;
        Image::load(&self.file("1.png"))
    }
}

fn machine() -> Machine {
    Machine::new().kernel("drm_kms_helper.fbdev_emulation=0")
}

/// Returns the place of a bar in a picture of `size`.
fn bar(index: usize, (width, height): Size) -> Rect {
    let left = |index| width * index as u32 / BARS.len() as u32;
    Rect::new(
        left(index) as i32,
        0,
        (left(index + 1) - left(index), height),
    )
}

/// Shows the bars on the manual's monitor, and writes them to `stream.mkv`.
fn stream_bars() -> Result<Guest> {
    let guest = machine().boot()?;
    let [add, _, _, _] = manual::commands("ffmpeg -i - out.mkv")?;
    assert_eq!(guest.sh(&add)?, "Virtual-1\n");
    let client = guest.client()?;
    let head = client.head(0)?;
    let bars = client.add(Buffer::new(PHONE, Pattern::Solid(0)))?;
    for (index, &colour) in BARS.iter().enumerate() {
        client.draw(&bars, Pattern::Solid(colour), bar(index, PHONE))?;
    }
    client.commit(Commit::new().show(&head, head.preferred()?, &bars))?;
    guest.sh("vidpnctl stream Virtual-1 --frames 3 >/share/stream.mkv")?;
    drop(client);
    Ok(guest)
}

/// Fails unless each bar is within `levels` of its colour, from its first row to its last.
fn expect_bars(picture: &Image, size: Size, levels: u8) -> Result<()> {
    /// The columns beside an edge, which the encoder blurs.
    const EDGE: u32 = 32;

    assert_eq!(picture.size(), size);
    for (index, &colour) in BARS.iter().enumerate() {
        let whole = bar(index, PHONE);
        let inner = (whole.width - 2 * EDGE, whole.height);
        let found = picture.crop(Rect::new(whole.x + EDGE as i32, 0, inner));
        found.compare(&Image::from_fn(inner, |_, _| colour), levels)?;
    }
    Ok(())
}

fn ffmpeg_gets_the_colours_of_the_bars() -> Result<()> {
    let guest = stream_bars()?;
    let players = Players::of(&guest)?;
    players.record()?;
    players.expect_tags(&[
        "pix_fmt=yuvj420p",
        "color_range=pc",
        "color_space=bt709",
        "color_primaries=bt709",
        "color_transfer=bt709",
    ])?;
    let decode = "ffmpeg -i out.mkv -frames:v 1 -sws_flags accurate_rnd+full_chroma_int 1.png";
    expect_bars(&players.picture(decode)?, (2556, 1180), 2)?;

    // A change of range rounds once more.
    players.sh("ffmpeg -y -i stream.mkv -vf scale=out_range=tv out.mkv")?;
    players.expect_tags(&["pix_fmt=yuv420p", "color_range=tv", "color_space=bt709"])?;
    expect_bars(&players.picture(decode)?, (2556, 1180), 3).context("in the limited range")
}

fn mpv_and_gstreamer_get_the_colours_of_the_bars() -> Result<()> {
    const MPV: &str =
        "mpv --vo=image --vo-image-format=png --vo-image-high-bit-depth=no --frames=1";
    const PNG: &str = "videoconvert ! pngenc ! multifilesink location=1.png";

    let root = debian_root("streaming")?;
    let guest = stream_bars()?;
    let players = Players::new(root.into(), &guest)?;
    players.record()?;
    players.expect_tags(&["pix_fmt=yuvj420p"])?;

    // Only the way out is changed, since there is no window to look at.
    let [mpv, gstreamer] = manual::commands("gst-launch-1.0")?;
    players.read_stream(&mpv.replace("mpv", MPV))?;
    let mpv_live = Image::load(&players.file("00000001.png"))?;
    let (demuxer, _) = gstreamer
        .split_once("videoconvert")
        .context("no converter")?;
    players.read_stream(&format!("{demuxer} {PNG}"))?;
    let gstreamer_live = Image::load(&players.file("1.png"))?;

    let mpv = players.picture(&format!("{MPV} out.mkv && mv 00000001.png 1.png"))?;
    let gstreamer = format!("gst-launch-1.0 filesrc location=out.mkv ! decodebin ! {PNG}");
    let gstreamer = players.picture(&gstreamer)?;
    for (name, picture, size) in [
        ("mpv, of the file", mpv, (2556, 1180)),
        ("GStreamer, of the file", gstreamer, (2556, 1180)),
        ("mpv, of the stream", mpv_live, (2556, 1180)),
        ("GStreamer, of the stream", gstreamer_live, (2560, 1180)),
    ] {
        expect_bars(&picture, size, 2).context(name)?;
    }
    Ok(())
}

/// The step between the levels in which a frame's colour spells its number.
const DIGIT: u32 = 36;

fn colour_of(number: u32) -> u32 {
    let level = |digit: u32| (18 + DIGIT * (digit % 7)) as u8;
    u32::from_be_bytes([0, level(number / 49), level(number / 7), level(number)])
}

fn number_of(rgb: &[u8]) -> u32 {
    let digits = rgb.iter().map(|&level| u32::from(level) / DIGIT);
    digits.fold(0, |number, digit| 7 * number + digit)
}

/// Streams `operations`, which flip to the frames from 1 up, and fails unless the manual's line
/// records each of those within 2 ms of its vblank.
fn expect_times(
    guest: &Guest,
    client: &Client,
    players: &Players,
    operations: Vec<Operation>,
) -> Result<()> {
    guest.sh("rm -f /tmp/stream.mkv")?;
    guest.spawn("stream", "exec vidpnctl stream Virtual-1 >/tmp/stream.mkv")?;
    until(|| guest.sh("test -s /tmp/stream.mkv"))?;
    let is_flip = Vec::from_iter(operations.iter().map(|o| !matches!(o, Operation::Pause(_))));
    let events = client.repeat(operations, is_flip.len())?.wait()?;
    guest.sh("kill $(busybox pidof vidpnctl) && cp /tmp/stream.mkv /share")?;
    let flips = events.iter().zip(is_flip).filter(|&(_, is_flip)| is_flip);
    let vblanks = Vec::from_iter(flips.map(|(event, _)| event.time.as_secs_f64()));

    players.record()?;
    let times = players.sh("ffprobe -show_entries frame=pts_time -of default=nw=1:nk=1 out.mkv")?;
    let times: Vec<f64> = times.lines().map(str::parse).collect::<Result<_, _>>()?;
    let pixels = players.decode("out.mkv", "scale=1:1", "rgb24")?;
    let mut frames = Vec::from_iter(pixels.chunks(3).map(number_of).zip(times));
    frames.dedup_by_key(|&mut (number, _)| number);
    frames.retain(|&(number, _)| number != 0);

    let numbers = Vec::from_iter(frames.iter().map(|&(number, _)| number as usize));
    assert_eq!(numbers, Vec::from_iter(1..=vblanks.len()));
    let offsets = frames
        .iter()
        .zip(&vblanks)
        .map(|((_, time), vblank)| time - vblank);
    let spread = offsets.clone().fold(f64::MIN, f64::max) - offsets.fold(f64::MAX, f64::min);
    println!(
        "{} frames are within ±{:.2} ms",
        frames.len(),
        spread * 500.0
    );
    ensure!(spread <= 0.004, "frames have moved by {spread} s");
    Ok(())
}

fn ffmpeg_keeps_every_frame_at_its_time() -> Result<()> {
    const SIZE: Size = (98, 65);

    // The guest's clock counts its instructions, so that a busy host makes it miss no frame.
    let mut machine = machine();
    if std::env::var("ACCEL")? == "tcg" {
        machine = machine.qemu(&["-icount", "shift=0,sleep=off"]);
    }
    let guest = machine.boot()?;
    let players = Players::of(&guest)?;
    guest.sh("vidpnctl add 98x65@60 98x65@120")?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let frame = |number| client.add(Buffer::new(SIZE, Pattern::Solid(colour_of(number))));
    let frames: Vec<_> = (0..=240).map(frame).collect::<Result<_>>()?;
    let flip = |frame| Commit::new().flip(&head, frame).with_events(1);

    let (slow, fast) = (head.mode(SIZE, 60.0)?, head.mode(SIZE, 120.0)?);
    client.commit(Commit::new().show(&head, slow, &frames[0]))?;
    let mut operations = Vec::from_iter(frames[1..].iter().map(flip));
    operations[120] = Commit::new().show(&head, fast, &frames[121]).nonblocking(1);
    expect_times(&guest, &client, &players, operations).context("from 60 to 120 Hz")?;

    for (monitor, is_variable) in [("98x65@120", false), ("98x65@120 --vrr 48-120", true)] {
        guest.sh(&format!("vidpnctl plug Virtual-1 --mode {monitor}"))?;
        let show = Commit::new().show(&head, client.head(0)?.preferred()?, &frames[0]);
        client.commit(show.set(head.crtc, "VRR_ENABLED", u32::from(is_variable)))?;
        // The last pause is long enough for the picture to be repeated.
        let pauses_us = [0, 9_000, 15_500, 11_300, 13_700, 0, 10_100, 403_000];
        let steps = frames[1..=40].iter().zip(pauses_us.iter().cycle());
        let pause = |us| Operation::Pause(Duration::from_micros(us));
        let operations = steps.flat_map(|(frame, &us)| [flip(frame), pause(us)]);
        expect_times(&guest, &client, &players, operations.collect()).context(monitor)?;
        if !is_variable {
            players.expect_tags(&["r_frame_rate=120/1"])?;
        }
    }
    Ok(())
}

fn hdr_ends_one_video_and_is_in_the_next() -> Result<()> {
    const SIZE: Size = (99, 65);
    const LEVELS: [u32; 3] = [701, 302, 103];

    let guest = machine().boot()?;
    let players = Players::of(&guest)?;
    guest.sh("vidpnctl add 99x65 --hdr")?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let plain = client.add(Buffer::new(SIZE, Pattern::Solid(0xc8_28_28)))?;
    client.commit(Commit::new().show(&head, head.preferred()?, &plain))?;
    let stream = "vidpnctl stream Virtual-1 >/share/stream.mkv; echo ended $?";
    guest.spawn("stream", stream)?;
    until(|| guest.sh("test -s /share/stream.mkv"))?;

    let word = LEVELS.iter().fold(0, |word, level| (word << 10) | level);
    let deep = client.add(Buffer {
        format: Format::RawTenBits,
        ..Buffer::new(SIZE, Pattern::Solid(word))
    })?;
    // The quantizer, and a peak of 1,000 cd/m².
    let mut hdr = [0; 32];
    (hdr[4], hdr[22], hdr[23]) = (2, 0xe8, 0x03);
    client.commit(
        Commit::new()
            .flip(&head, &deep)
            .set(head.connector.id, "Colorspace", "BT2020_RGB")
            .set(head.connector.id, "HDR_OUTPUT_METADATA", hdr.to_vec()),
    )?;
    guest.await_file("/share/stream.log", "start another\nended 2")?;
    let log = players.record()?;
    ensure!(!log.contains("prematurely"), "{log}");
    players.expect_tags(&["pix_fmt=yuvj420p", "color_transfer=bt709"])?;
    for pixel in players.decode("out.mkv", "null", "rgb24")?.chunks(3) {
        let is_near = |(found, level): (&u8, u8)| found.abs_diff(level) <= 2;
        let is_plain = pixel.iter().zip([0xc8, 0x28, 0x28]).all(is_near);
        ensure!(is_plain, "the SDR video has {pixel:?}");
    }

    guest.sh("vidpnctl stream Virtual-1 --frames 2 >/share/stream.mkv")?;
    players.record()?;
    players.expect_tags(&[
        "width=100",
        "height=66",
        "pix_fmt=yuv420p10le",
        "color_space=bt2020nc",
        "color_primaries=bt2020",
        "color_transfer=smpte2084",
    ])?;
    let probed = players.sh("ffprobe -show_streams out.mkv")?;
    ensure!(probed.contains("max_luminance=1000/1"), "{probed}");
    let planes = players.decode("out.mkv", "trim=end_frame=1", "gbrp10le")?;
    assert_eq!(planes.len(), 3 * 2 * 100 * 66);
    for (plane, level) in planes
        .chunks(planes.len() / 3)
        .zip([1, 2, 0].map(|at| LEVELS[at]))
    {
        for sample in plane.chunks(2) {
            let found = u32::from(u16::from_le_bytes([sample[0], sample[1]]));
            ensure!(found.abs_diff(level) <= 4, "{level} has become {found}");
        }
    }
    Ok(())
}
