// SPDX-License-Identifier: GPL-2.0

//! NV12 against the definition of BT.601.

use proptest::prelude::*;
use vidpn_model::pixels::{Nv12, Rows};

fn reference(luma: u8, cb: u8, cr: u8) -> [f64; 3] {
    let y = (f64::from(luma) - 16.0) / 219.0;
    let [pb, pr] = [cb, cr].map(|chroma| (f64::from(chroma) - 128.0) / 224.0);
    let (red, blue) = (y + 1.402 * pr, y + 1.772 * pb);
    let green = (y - 0.299 * red - 0.114 * blue) / 0.587;
    [red, green, blue].map(|level| level.clamp(0.0, 1.0) * 255.0)
}

proptest! {
    #[test]
    fn any_run_of_a_row_is_converted(
        bytes in prop::collection::vec(any::<u8>(), 1000),
        (y, left, count) in (0..3usize, 0..20usize, 1..=131usize),
    ) {
        let nv12 = Nv12 {
            width: 151,
            luma: Rows { offset: 3, stride: 160 },
            chroma: Rows { offset: 501, stride: 170 },
        };
        let mut out = vec![0; 4 * count];
        nv12.read(&bytes[..], y * nv12.stride() + 4 * left, &mut out);
        for (x, pixel) in (left..).zip(out.chunks(4)) {
            let pair = 501 + y / 2 * 170 + x / 2 * 2;
            let expected = reference(bytes[3 + y * 160 + x], bytes[pair], bytes[pair + 1]);
            for (&level, expected) in pixel.iter().zip(expected) {
                prop_assert!((f64::from(level) - expected).abs() <= 0.51, "{pixel:?} at {x}");
            }
        }
    }
}
