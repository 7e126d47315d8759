// SPDX-License-Identifier: GPL-2.0

//! The keys that take abilities away from an adapter, or add them, as a KMS client meets them.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_plain_adapter_offers_and_takes_only_what_it_has,
        other_keys_bound_or_widen_what_commits
    ]
}

fn expect_limit(guest: &Guest, result: Result<()>, errno: Errno, limit: &str) -> Result<()> {
    refused(result, errno).context(limit.to_owned())?;
    assert_eq!(last_refusal(guest)?["reason"]["limit"], limit);
    Ok(())
}

fn a_plain_adapter_offers_and_takes_only_what_it_has() -> Result<()> {
    let keys =
        "formats = ['XRGB8888']\nrotations = [0]\nreflection = false\nscalings = ['identity']\n\
                cloning = false\ncolours = ['sRGB']\ncontents = ['unspecified']\ngamma_size = 0\n\
                stride_align = 256\ncursor_size = '32x32'\n";
    let target = "[[targets]]\ntype = 'DP'\nmodes = '600x400@60'\n";
    // The console draws into a dumb buffer, whose pitch must suit the adapter too.
    let guest = Machine::new().boot()?;
    let minor = create(&guest, &format!("name = 'plain'\n{keys}{target}{target}"))?;
    until(|| guest.sh("vidpnctl capture DP-1 /tmp/console.png"))?;
    assert_eq!(guest.debugfs(minor, "vidpn_refusals")?, "");

    let master = guest.client()?;
    let heads = master.heads()?;
    let (head, mode) = (&heads[0], heads[0].preferred()?);
    assert_eq!(head.primary.fourccs, [Format::Xrgb8888.fourcc()]);
    ensure!(!master.card(false)?.crtcs[0]
        .properties
        .contains_key("GAMMA_LUT"));
    ensure!(!head.connector.properties.contains_key("scaling mode"));
    let picture = master.add(Buffer {
        stride: Some(2560),
        ..Buffer::new(mode.size(), Pattern::Noise(1))
    })?;
    let lit = || Commit::new().show(head, mode, &picture).off(&heads[1]);
    let cursor = head.planes_of("Cursor").next().context("no cursor")?;
    let arrow = master.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new((64, 64), Pattern::Solid(0))
    })?;
    let pointing = |size: Size| {
        lit()
            .plane(cursor, head, &arrow, size.into())
            .crop(cursor, size.into())
    };
    master.commit(pointing((32, 32)))?;
    expect_capture(&guest, "DP-1", &picture)?;

    let packed = master.noise(mode.size(), 2)?;
    for (commit, errno, limit) in [
        (lit().flip(head, &packed), Errno::INVAL, "stride_align"),
        (pointing((64, 64)), Errno::INVAL, "cursor_size"),
        (
            lit().crop(&head.primary, (300, 200).into()),
            Errno::RANGE,
            "upscale",
        ),
        (
            lit().set(heads[1].connector.id, "CRTC_ID", head.crtc),
            Errno::INVAL,
            "cloning",
        ),
        (
            lit().set(head.connector.id, "Colorspace", "BT709_YCC"),
            Errno::INVAL,
            "colour",
        ),
        (
            lit().set(head.connector.id, "content type", "Cinema"),
            Errno::INVAL,
            "content",
        ),
    ] {
        expect_limit(&guest, master.test(commit), errno, limit)?;
    }
    Ok(())
}

fn other_keys_bound_or_widen_what_commits() -> Result<()> {
    const INTERLACE: u32 = drm_ffi::DRM_MODE_FLAG_INTERLACE;
    const DOUBLE_SCAN: u32 = drm_ffi::DRM_MODE_FLAG_DBLSCAN;
    let keys = "interlace = true\ndouble_scan = true\nmax_downscale = 2\nmin_size = '64x64'\nwidth_step = 8\n";
    let target = "[[targets]]\nmodes = '640x480@60 800x600@60 640x480@120'\n\
                  max_size = '640x480'\nmax_pixel_clock_khz = 30000\n";
    let (guest, _) = boot(&format!("name = 'odd'\n{keys}{target}"))?;
    let master = guest.client()?;
    let head = master.head(0)?;
    assert_eq!(rates(&master)?, [[60]]);
    for (flags, seed) in [(INTERLACE, 1), (DOUBLE_SCAN, 2)] {
        let picture = master.light(
            &head,
            Mode {
                flags,
                ..head.preferred()?
            },
            seed,
        )?;
        master.flip(&head, &[picture.clone()], 3)?.wait()?;
        expect_capture(&guest, "Virtual-1", &picture)?;
    }
    let picture = master.noise(SIZE, 3)?;
    let show = |size, hz| master.test(Commit::new().show(&head, Mode::forced(size, hz), &picture));
    expect_limit(&guest, show((160, 120), 60), Errno::RANGE, "downscale")?;
    expect_limit(&guest, show((32, 32), 60), Errno::INVAL, "min_size")?;
    expect_limit(&guest, show((636, 480), 60), Errno::INVAL, "width_step")?;
    expect_limit(&guest, show((648, 480), 60), Errno::INVAL, "max_size")?;
    expect_limit(&guest, show(SIZE, 120), Errno::INVAL, "target_pixel_clock")
}
