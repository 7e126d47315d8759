// SPDX-License-Identifier: GPL-2.0

//! `vidpnctl capture --compare`.

use super::*;
use std::fs;

const SMALL: Size = (96, 64);
const RED: u32 = 0xff0000;

pub fn tests() -> Vec<Test> {
    tests![a_capture_is_compared_with_a_reference]
}

fn a_capture_is_compared_with_a_reference() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("one", &[("target.0/modes", "96x64@60")])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let picture = client.noise(SMALL, 1)?;
    let right = picture.image();
    let share = guest.share();
    let compare = |arguments: &str, status, text| {
        let command = format!("cd /share && vidpnctl capture Virtual-1 {arguments}");
        expect(&guest, &command, status, text)
    };
    // Returns the red pixels of a picture of the difference.
    let marks = |name: &str| -> Result<Vec<(u32, u32)>> {
        let diff = Image::load(&share.join(name))?;
        let (width, height) = diff.size();
        let all = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        Ok(all
            .filter(|&(x, y)| diff.pixel(x, y) & 0xffffff == RED)
            .collect())
    };

    // It waits through darkness and another picture, and saves the one that matches.
    right.save(&share.join("right.png"))?;
    compare("-c right.png -t 0", 1, "has no signal")?;
    let command = "vidpnctl capture Virtual-1 /share/seen.ppm -c /share/right.png";
    start(&guest, "match", command)?;
    client.light(&head, head.preferred()?, 2)?;
    compare(
        "-c right.png -t 0 --diff /tmp/other.png",
        1,
        "pixels differ",
    )?;
    assert_eq!(guest.read("/tmp/match")?, "");
    client.commit(Commit::new().flip(&head, &picture))?;
    guest.await_file("/tmp/match", "Virtual-1 matches /share/right.png\nstatus 0")?;
    Image::from_ppm(&fs::read(share.join("seen.ppm"))?)?.compare(&right, 0)?;
    compare("-c seen.ppm", 0, "matches")?;

    // One pixel is off by 2 in blue, and another by 128 in red.
    let near = Image::from_fn(SMALL, |x, y| match (x, y) {
        (5, 7) => right.pixel(x, y) ^ 2,
        (95, 63) => right.pixel(x, y) ^ 0x800000,
        _ => right.pixel(x, y),
    });
    near.save(&share.join("near.png"))?;
    compare("-c near.png --tolerance 2 --max-pixels 1", 0, "matches")?;
    ensure!(!share.join("near.diff.png").exists());
    let message = "2 pixels differ, by up to 128, from 5,7 on; see near.diff.png";
    compare("-c near.png --tolerance 1 --max-pixels 1 -t 0", 1, message)?;
    assert_eq!(marks("near.diff.png")?, [(5, 7), (95, 63)]);
    compare("-c near.png --tolerance 2 -t 0 --json", 1, r#""pixels": 1"#)?;
    assert_eq!(marks("near.diff.png")?, [(95, 63)]);

    // No tolerance makes up for another size.
    right
        .crop((95, 64).into())
        .save(&share.join("narrow.png"))?;
    let arguments = "-c narrow.png --tolerance 255 --max-pixels 9999 -t 0";
    compare(arguments, 1, "it is 96x64, and the reference is 95x64")?;
    assert_eq!(
        marks("narrow.diff.png")?,
        Vec::from_iter((0..64).map(|y| (95, y)))
    );

    compare("/share/near.png -c near.png", 2, "is the reference")?;
    Image::load(&share.join("near.png"))?.compare(&near, 0)
}
