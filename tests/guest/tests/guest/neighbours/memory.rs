// SPDX-License-Identifier: GPL-2.0

//! Large pictures with little memory. A run of the OOM killer fails a test by its log.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_panic_canvas_is_given_up,
        a_capture_is_refused,
        remove_gives_back_what_add_took,
        an_import_is_mapped_or_is_no_framebuffer
    ]
}

/// Takes all memory but `mib`.
fn leave(guest: &Guest, mib: u64) -> Result<()> {
    guest.sh("mkdir /tmp/full && busybox mount -t tmpfs -o size=100% full /tmp/full")?;
    let excess = mebibytes(guest, "MemAvailable")?
        .checked_sub(mib)
        .context("too little memory")?;
    guest
        .sh(&format!("busybox fallocate -l {excess}M /tmp/full/file"))
        .map(drop)
}

fn a_panic_canvas_is_given_up() -> Result<()> {
    require("DRM_PANIC_DEBUG")?;
    let guest = dark().display("virtio-gpu-pci").boot()?;
    let (client, size) = (guest.client()?, (5120, 2880));
    let picture = client.add(Buffer::new(size, Pattern::Bars))?;
    leave(&guest, 45)?;
    client.commit(Commit::new().show(&client.head(0)?, Mode::forced(size, 30), &picture))?;
    trigger(&guest, client.minor)?;
    guest.screen().check(|image| {
        assert_eq!(image.size(), (800, 600));
        image.qr_code().map(drop)
    })
}

fn a_capture_is_refused() -> Result<()> {
    let guest = dark().boot()?;
    let adapter = guest.create("large", &[("target.0/modes", "320x200")])?;
    let (client, file) = (
        adapter.client()?,
        format!("{}/target.0/capture", adapter.path),
    );
    let head = client.head(0)?;
    light_cheaply(&client, &head, (16384, 16384))?;
    leave(&guest, 168)?;
    refused(guest.read_bytes(&file), Errno::NOMEM)?;
    let refusal = guest.run("vidpnctl capture Virtual-1 /tmp/a.png")?;
    ensure!(
        refusal.status == Some(2) && refusal.stderr.contains("memory"),
        "{refusal:?}"
    );

    // This one fits once, and not twice.
    light_cheaply(&client, &head, (7680, 3200))?;
    guest
        .sh("ln -s /dev/null /tmp/null.ppm && vidpnctl capture Virtual-1 /tmp/null.ppm")
        .map(drop)
}

fn remove_gives_back_what_add_took() -> Result<()> {
    let guest = Machine::new().boot()?;
    let unplugged = [("target.0/connected", "0"), ("target.1/connected", "0")];
    let adapter = guest.create("kept", &unplugged)?;
    let used =
        || Ok::<_, anyhow::Error>(mebibytes(&guest, "Shmem")? + mebibytes(&guest, "VmallocUsed")?);
    let has_console = |target, size| {
        guest.sh("printf '\\033[44m\\033[2J' >/dev/tty0")?;
        adapter.await_that(target, |image| {
            assert_eq!(image.size(), size);
            ensure!(image.pixel(100, 300) == 0x0000aa, "there is no console");
            Ok(())
        })
    };
    let before = used()?;
    let expect_at_most = |mib| {
        until(|| {
            let more = used()?.saturating_sub(before);
            ensure!(more <= mib, "{more} MiB stay");
            Ok(())
        })
    };

    guest.sh("vidpnctl add --device kept 16384x8640@30")?;
    expect_at_most(2)?;
    guest.sh("vidpnctl remove Virtual-1 && vidpnctl add --device kept 3840x2160")?;
    has_console(0, (3840, 2160))?;
    ensure!(used()? >= before + 30, "the figures miss the console");
    guest.sh("vidpnctl add --device kept 640x480 && vidpnctl remove Virtual-1")?;
    expect_at_most(4)?;
    has_console(1, (640, 480))?;

    // A program that has the old console open puts the new one off, until it closes it.
    guest.spawn("holder", "exec 3</dev/fb0; echo open; exec sleep 1000")?;
    guest.await_file("/share/holder.log", "open")?;
    guest.sh("vidpnctl remove Virtual-2 && vidpnctl add --device kept 800x600")?;
    guest.sh("kill $(busybox pidof sleep)")?;
    guest.await_file("/proc/fb", "vidpn")?;
    has_console(0, (800, 600))?;
    guest.sh("vidpnctl remove Virtual-1")?;
    expect_at_most(2)
}

fn an_import_is_mapped_or_is_no_framebuffer() -> Result<()> {
    let guest = dark().display("bochs-display").boot()?;
    guest.compile("neighbours/import.c", &[], "import")?;
    let command = format!(
        "/share/import /dev/dri/card0 /dev/dri/card{}",
        guest.exporter()?
    );
    if is_debug_kernel() {
        guest.write("/sys/kernel/debug/failslab/ignore-gfp-wait", "N")?;
        guest.write("/sys/kernel/debug/failslab/verbose", "0")?;
        // The dma-buf core warns, once, of an exporter that has no memory for a mapping.
        return guest.tolerate(&["at dma_buf_vmap"], || guest.sh(&command).map(drop));
    }
    guest.sh(&command).map(drop)
}
