// SPDX-License-Identifier: GPL-2.0

//! The buffers that a virtual adapter gets from a desktop on another card, and gives to an encoder.

use records::{FRAME_COMPOSED, STREAM_COPY};
use vidpn_guest::*;

const SIZE: Size = (96, 64);
const MEMBER: (u32, u32) = (65534, 29);

pub fn tests() -> Vec<Test> {
    tests![
        dumb_buffers_have_padded_rows_and_udmabufs_any,
        an_import_is_mapped_only_to_compose,
        a_buffer_that_cannot_be_mapped_is_flipped_and_streamed,
        ten_bits_with_alpha_are_streamed_with_no_copy,
    ]
}

fn machine() -> Machine {
    Machine::new().kernel("drm_kms_helper.fbdev_emulation=0")
}

fn create(guest: &Guest) -> Result<VirtualAdapter<'_>> {
    let group = MEMBER.1.to_string();
    guest.create("second", &[("group", &group), ("target.0/modes", "96x64")])
}

/// Takes a frame, and checks its picture and whether that is a copy.
fn expect_frame(viewer: &Viewer, is_copy: bool, expected: &Framebuffer) -> Result<()> {
    let frame = viewer.take()?;
    ensure!((frame.flags & FRAME_COMPOSED != 0) == is_copy, "{frame:?}");
    viewer.read()?;
    viewer.image(&frame)?.compare(&expected.image(), 0)
}

/// A commit that has the head written back to `target`.
fn write_back(client: &Client, head: &Head, target: &Framebuffer) -> Result<Commit> {
    let connector = client.card(false)?.connectors.pop();
    let connector = connector.context("there is no connector")?.id;
    Ok(Commit::new().set(connector, "CRTC_ID", head.crtc).set(
        connector,
        "WRITEBACK_FB_ID",
        target.id,
    ))
}

fn writing_client<'a>(guest: &'a Guest, adapter: &VirtualAdapter) -> Result<Client<'a>> {
    let writeback = drm_ffi::DRM_CLIENT_CAP_WRITEBACK_CONNECTORS;
    guest.client_with(adapter.minor()?, &[Client::ATOMIC, writeback])
}

fn dumb_buffers_have_padded_rows_and_udmabufs_any() -> Result<()> {
    require("UDMABUF")?;
    let guest = machine().display("bochs-display").boot()?;
    guest.compile("gpu/painter.c", &[], "painter")?;
    let paint = |name: &str, minor: u32, kind: &str, pitch: u32| {
        guest.spawn(name, &format!("/share/painter /dev/dri/card{minor} {kind}"))?;
        guest.await_file(&format!("/share/{name}.log"), &format!("pitch {pitch}\n"))
    };
    let expected = Image::from_fn((201, 100), |x, y| (x << 8) | y);
    for (name, step, kind, pitch) in [
        ("plain", "1", "dumb", 1024),
        ("coarse", "2048", "dumb", 2048),
        ("imported", "1", "udmabuf", 804),
    ] {
        let settings = [("stride_align", step), ("target.0/modes", "201x100")];
        let adapter = guest.create(name, &settings)?;
        paint(name, adapter.minor()?, kind, pitch)?;
        adapter.expect(0, &expected).context(name)?;
    }
    // Packed rows are one copy to a device's own memory.
    paint("bochs", 0, "dumb", 804)?;
    guest.screen().expect(&expected)
}

fn an_import_is_mapped_only_to_compose() -> Result<()> {
    /// This tells the buffer's mapping, which has a guard page, from the others.
    const PAGES: u32 = 301;
    let guest = machine().boot()?;
    let is_mapped = || -> Result<bool> {
        let pattern = format!(" {} .*vmap", (PAGES + 1) * 4096);
        let found = guest.run(&format!("grep -q '{pattern}' /proc/vmallocinfo"))?;
        Ok(found.status == Some(0))
    };
    let adapter = create(&guest)?;
    let client = writing_client(&guest, &adapter)?;
    let head = client.head(0)?;
    let picture = client.add(Buffer {
        exporter: Some(guest.exporter()?),
        length: Some(PAGES * 4096),
        ..Buffer::new(SIZE, Pattern::Noise(1))
    })?;
    client.commit(Commit::new().show(&head, head.preferred()?, &picture))?;
    expect_frame(&guest.watch(&client, &head, 0, 0)?, false, &picture)?;
    ensure!(!is_mapped()?, "a flip has mapped the buffer");

    adapter.expect(0, &picture.image())?;
    let member = guest.watch_as(Some(MEMBER), &client, &head, 0, 0)?;
    expect_frame(&member, true, &picture)?;
    ensure!(!is_mapped()?, "a copy has left the buffer mapped");

    // A writeback cannot fail once its commit is accepted, so that maps its buffers for good.
    let target = client.noise(SIZE, 2)?;
    client.commit(write_back(&client, &head, &target)?)?;
    ensure!(is_mapped()?, "the mapping of a writeback is not listed");
    client.commit(Commit::new().flip(&head, &target))?;
    adapter.expect(0, &picture.image())
}

fn a_buffer_that_cannot_be_mapped_is_flipped_and_streamed() -> Result<()> {
    let guest = machine().display("bochs-display").boot()?;
    let adapter = create(&guest)?;
    guest.load_test_module("gpu/unmappable")?;
    let exporter = guest.cards("unmappable")?.pop();
    ensure!(exporter.is_some(), "the exporter has no card");
    let unmappable = |seed| Buffer {
        exporter,
        ..Buffer::new(SIZE, Pattern::Noise(seed))
    };
    // bochs must copy each frame, so its client learns while it can still make a copy itself.
    let bochs = guest.client_with(0, &[Client::ATOMIC])?;
    refused(bochs.add(unmappable(1)), Errno::INVAL)?;
    // A screen that is off would be lit too small for the whole log of the panic at the end.
    let screen = bochs.head(0)?;
    bochs.light(&screen, screen.preferred()?, 4)?;

    let client = writing_client(&guest, &adapter)?;
    let head = client.head(0)?;
    let pictures = [client.add(unmappable(1))?, client.add(unmappable(2))?];
    let plain = client.light(&head, head.preferred()?, 3)?;
    let root = guest.watch(&client, &head, 0, 0)?;
    for picture in &pictures {
        client.perform(Commit::new().flip(&head, picture).with_events(1))?;
        expect_frame(&root, false, picture)?;
    }

    let copiers = [
        guest.watch(&client, &head, STREAM_COPY, 0)?,
        guest.watch_as(Some(MEMBER), &client, &head, 0, 0)?,
    ];
    for copier in &copiers {
        refused(copier.take(), Errno::OPNOTSUPP)?;
    }
    let capture = format!("{}/target.0/capture", adapter.path);
    refused(guest.read_bytes(&capture), Errno::OPNOTSUPP)?;
    vidpnctl_reads_the_buffers_itself(&guest, &client, &head, &pictures[1])?;

    guest.write("/sys/module/drm/parameters/debug", "4")?;
    refused(
        client.test(write_back(&client, &head, &plain)?),
        Errno::INVAL,
    )?;
    guest.write("/sys/module/drm/parameters/debug", "0")?;
    let crcs = format!("/sys/kernel/debug/dri/{}/crtc-0/crc/data", client.minor);
    // A reader that went on could fall behind, which DRM logs as an error.
    guest.spawn("crc", &format!("exec <{crcs}; echo open; exec head -n 1"))?;
    guest.await_file("/share/crc.log", "open")?;
    client.flip(&head, &pictures, 4)?.wait()?;
    assert_eq!(guest.read("/share/crc.log")?, "open\n");
    let log = guest.sh("busybox dmesg")?;
    for start in ["refused a writeback", "crtc-0: has no CRC"] {
        let reason = format!("{start}: a buffer is from a device that does not let the kernel map");
        assert_eq!(log.matches(&reason).count(), 1, "{reason}");
    }

    // All of them go on with the next picture that can be read.
    client.commit(Commit::new().flip(&head, &plain))?;
    for copier in &copiers {
        expect_frame(copier, true, &plain)?;
    }
    adapter.expect(0, &plain.image())?;
    guest.await_file("/share/crc.log", "0x")?;
    refused(
        client.test(write_back(&client, &head, &pictures[0])?),
        Errno::INVAL,
    )?;

    client.commit(Commit::new().flip(&head, &pictures[0]))?;
    survives_a_panic(&guest, &adapter)
}

/// `picture` is on the screen, and is again at the end.
fn vidpnctl_reads_the_buffers_itself(
    guest: &Guest,
    client: &Client,
    head: &Head,
    picture: &Framebuffer,
) -> Result<()> {
    const CAPTURE: &str = "vidpnctl capture --device second Virtual-2";
    const STREAM: &str = "vidpnctl stream --device second Virtual-2 --format ppm --frames 1 >";

    guest.sh("mkdir /tmp/etc && cp /etc/group /tmp/etc && busybox mount --bind /tmp/etc /etc")?;
    guest.sh("chmod a+rw /dev/dri/card* /tmp && vidpnctl allow 29 --device second")?;
    let told = guest.run(&format!(
        "chroot --userspec=65534:29 / {CAPTURE} /tmp/a.png"
    ))?;
    let has_cause = told.stderr.contains("the kernel cannot read");
    ensure!(told.status == Some(2) && has_cause, "{told:?}");

    // GNOME draws this format on a second card, also with HDR off.
    let deep = client.add(Buffer {
        format: Format::Argb2101010,
        exporter: guest.cards("unmappable")?.pop(),
        ..Buffer::new(SIZE, Pattern::Noise(4))
    })?;
    let plane = head.planes_of("Cursor").next().context("no cursor")?;
    let cursor = client.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new((16, 16), Pattern::Solid(0xff_c0_30_30))
    })?;
    for shown in [&deep, picture] {
        let commit = Commit::new().flip(head, shown);
        client.commit(commit.plane(plane, head, &cursor, Rect::new(85, 7, (16, 16))))?;
        for command in [CAPTURE, STREAM] {
            guest.sh(&format!("{command} /share/shot.ppm"))?;
            let found = Image::from_ppm(&std::fs::read(guest.share().join("shot.ppm"))?)?;
            found.compare(&shown.image().with(&cursor.image(), 85, 7), 0)?;
        }
    }
    client.commit(Commit::new().hide(plane))
}

/// A report needs no pixel of the client's.
fn survives_a_panic(guest: &Guest, adapter: &VirtualAdapter) -> Result<()> {
    if !kernel_has("DRM_PANIC")? {
        return Ok(());
    }
    guest.write("/sys/module/drm/parameters/panic_screen", "kmsg")?;
    if kernel_has("DRM_PANIC_DEBUG")? {
        let trigger = format!(
            "/sys/kernel/debug/dri/{}/drm_panic_plane_0",
            adapter.minor()?
        );
        guest.write(&trigger, "1")?;
        assert_eq!(adapter.capture(0)?.size(), SIZE);
    }
    let last_line = guest.crash()?;
    guest.screen().expect_panic_log(&last_line)
}

fn ten_bits_with_alpha_are_streamed_with_no_copy() -> Result<()> {
    let guest = machine().boot()?;
    let adapter = create(&guest)?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let deep = Format::Xrgb2101010;
    let viewer = guest.watch(&client, &head, 0, deep.fourcc())?;
    for (format, seed, is_copy) in [
        (Format::Argb2101010, 1, false),
        (Format::Abgr2101010, 2, true),
        (Format::Xbgr2101010, 3, true),
    ] {
        let picture = client.add(Buffer {
            format,
            exporter: Some(guest.exporter()?),
            ..Buffer::new(SIZE, Pattern::Noise(seed))
        })?;
        client.commit(Commit::new().show(&head, head.preferred()?, &picture))?;
        let frame = viewer.take()?;
        assert_eq!(frame.fourcc, deep.fourcc());
        assert_eq!(frame.flags & FRAME_COMPOSED != 0, is_copy, "{format:?}");
        viewer.read()?;

        let image = picture.image();
        let words: Vec<u32> = viewer.perform(View::Picture)?;
        assert_eq!(words.len(), (SIZE.0 * SIZE.1) as usize);
        for (word, at) in words.into_iter().zip(0..) {
            let mut expected = [0; 4];
            deep.encode(&[image.pixel(at % SIZE.0, at / SIZE.0)], &mut expected);
            assert_eq!(word << 2, u32::from_le_bytes(expected) << 2, "{format:?}");
        }
        adapter.expect(0, &image)?;
    }
    Ok(())
}
