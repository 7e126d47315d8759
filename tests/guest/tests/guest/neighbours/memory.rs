// SPDX-License-Identifier: GPL-2.0

//! Large pictures with little memory. A run of the OOM killer fails a test by its log.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_panic_canvas_is_given_up,
        a_capture_is_refused,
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

fn an_import_is_mapped_or_is_no_framebuffer() -> Result<()> {
    let guest = dark().boot()?;
    let minor = guest
        .create("importer", &[("target.0/modes", "320x200")])?
        .minor()?;
    guest.compile("neighbours/import.c", &[], "import")?;
    let command = format!(
        "/share/import /dev/dri/card{minor} /dev/dri/card{}",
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
