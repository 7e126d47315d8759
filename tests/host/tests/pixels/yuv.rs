// SPDX-License-Identifier: GPL-2.0

//! NV12 and P010 against the definitions of BT.601, BT.709 and BT.2020.

use proptest::{prelude::*, sample::select};
use vidpn_model::pixels::{Conversion, Matrix, Rows, Video, Yuv};

/// Returns red, green and blue from 0 to 1, for codes of `bits` bits.
fn reference(conversion: Conversion, bits: i32, [luma, cb, cr]: [f64; 3]) -> [f64; 3] {
    let (kr, kb) = match conversion.matrix {
        Matrix::Bt601 => (0.299, 0.114),
        Matrix::Bt709 => (0.2126, 0.0722),
        Matrix::Bt2020 => (0.2627, 0.0593),
    };
    let (step, all) = (2f64.powi(bits - 8), 2f64.powi(bits) - 1.0);
    let (y, span) = match conversion.full_range {
        true => (luma / all, all),
        false => ((luma / step - 16.0) / 219.0, 224.0 * step),
    };
    let [pb, pr] = [cb, cr].map(|chroma| (chroma - 128.0 * step) / span);
    let (red, blue) = (y + 2.0 * (1.0 - kr) * pr, y + 2.0 * (1.0 - kb) * pb);
    let green = (y - kr * red - kb * blue) / (1.0 - kr - kb);
    [red, green, blue].map(|level| level.clamp(0.0, 1.0))
}

proptest! {
    #[test]
    fn any_run_of_a_row_is_converted(
        bytes in prop::collection::vec(any::<u8>(), 2000),
        (y, left, count) in (0..3usize, 0..20usize, 1..=131usize),
        (video, full_range) in (select(Video::ALL), any::<bool>()),
        matrix in select(&[Matrix::Bt601, Matrix::Bt709, Matrix::Bt2020]),
    ) {
        let yuv = Yuv {
            video,
            width: 151,
            luma: Rows { offset: 3, stride: 320 },
            chroma: Rows { offset: 1001, stride: 340 },
        };
        let (len, bits, highest) = if video == Video::Nv12 { (1, 8, 255.0) } else { (2, 10, 65535.0) };
        let number = |bytes: &[u8]| bytes[..len].iter().rfold(0, |sum, &byte| (sum << 8) | u32::from(byte));
        let code = |at: usize| f64::from(number(&bytes[at..]) >> (8 * len as i32 - bits));
        let (conversion, mut out) = (Conversion { matrix, full_range }, vec![0; 4 * len * count]);
        yuv.read(&bytes[..], conversion, y * yuv.stride() + 4 * len * left, &mut out);
        for (x, pixel) in (left..).zip(out.chunks(4 * len)) {
            let pair = 1001 + y / 2 * 340 + x / 2 * 2 * len;
            let expected = reference(conversion, bits, [3 + y * 320 + x * len, pair, pair + len].map(code));
            for (level, expected) in pixel.chunks(len).zip(expected) {
                prop_assert!((f64::from(number(level)) - expected * highest).abs() <= 0.52, "{pixel:?} at {x}");
            }
        }
    }
}
