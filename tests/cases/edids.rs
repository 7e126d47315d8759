// SPDX-License-Identifier: GPL-2.0

//! Made-up EDIDs in the shapes of real monitors', for the tests on the host and in the guest.

const BLOCK_LEN: usize = 128;

// Values of the byte that describes the input.
const ANALOGUE: u8 = 0x0e;
const DIGITAL: u8 = 0x80;
const DISPLAYPORT_8_BITS: u8 = 0xa5;
const DISPLAYPORT_10_BITS: u8 = 0xb5;

/// A clock in kilohertz, and the picture, front porch, sync pulse and blanking of each axis.
#[derive(Clone, Copy)]
struct Timing(u32, [u16; 4], [u16; 4]);

const HD: Timing = Timing(148_500, [1920, 88, 44, 280], [1080, 4, 5, 45]);
const HD_FIELD: Timing = Timing(74_250, [1920, 88, 44, 280], [540, 2, 5, 22]);
const SXGA: Timing = Timing(108_000, [1280, 48, 112, 408], [1024, 1, 3, 42]);
const WUXGA: Timing = Timing(154_000, [1920, 48, 32, 160], [1200, 3, 6, 35]);
const QHD: Timing = Timing(241_500, [2560, 48, 32, 160], [1440, 3, 5, 41]);
const PORTRAIT: Timing = Timing(159_390, [1200, 80, 10, 150], [1920, 25, 4, 48]);
const UHD_30: Timing = Timing(297_000, [3840, 176, 88, 560], [2160, 8, 10, 90]);
const UHD_60: Timing = Timing(594_000, UHD_30.1, UHD_30.2);
const UHD_120: Timing = Timing(1_188_000, UHD_30.1, UHD_30.2);
const UHD_REDUCED: Timing = Timing(533_250, [3840, 48, 32, 160], [2160, 3, 5, 62]);
const UHD_144: Timing = Timing(1_333_440, [3840, 48, 32, 160], [2160, 3, 5, 155]);

impl Timing {
    fn detailed(self) -> Vec<u8> {
        let Self(khz, [width, h_front, h_sync, h_blank], [height, v_front, v_sync, v_blank]) = self;
        let pair = |a: u16, b: u16| [a, b, (a >> 8 << 4) | (b >> 8)].map(|n| n as u8);
        let syncs = [h_front, h_sync, (v_front << 4) | v_sync, v_front >> 4 << 2].map(|n| n as u8);
        let clock = ((khz / 10) as u16).to_le_bytes();
        let (across, down) = (pair(width, h_blank), pair(height, v_blank));
        [
            &clock[..],
            &across,
            &down,
            &syncs,
            &pair(600, 340),
            &[0, 0, 0x1e],
        ]
        .concat()
    }

    fn interlaced(self) -> Vec<u8> {
        [&self.detailed()[..17], &[0x9e]].concat()
    }

    /// Returns it in DisplayID's form, whose clock counts steps of `step_khz`.
    fn displayid(self, step_khz: u32, preferred: bool) -> Vec<u8> {
        let axis = |[active, front, sync, blank]: [u16; 4]| {
            [active, blank, front | 0x8000, sync]
                .map(|n| (n - 1).to_le_bytes())
                .concat()
        };
        let clock = (self.0 / step_khz - 1).to_le_bytes();
        [
            &clock[..3],
            &[(u8::from(preferred) << 7) | 4],
            &axis(self.1),
            &axis(self.2),
        ]
        .concat()
    }
}

fn descriptor(tag: u8, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&[0, 0, 0, tag, 0], data].concat();
    bytes.resize(18, b' ');
    bytes
}

/// Returns range limits: hertz and kilohertz, tens of megahertz, and a formula with its figures.
fn range(rates: [u8; 4], clock: u8, formula: &[u8]) -> Vec<u8> {
    descriptor(0xfd, &[&rates[..], &[clock], formula].concat())
}

const GTF: &[u8] = &[0, b'\n'];
const BARE_LIMITS: &[u8] = &[1, b'\n'];
const SECOND_CURVE: &[u8] = &[2, 0, 30, 60, 0xf4, 1, 128, 40];
const CVT: &[u8] = &[4, 0x11, 0, 0, 0xf8, 0x08, 0, 60];
const CVT_REDUCED: &[u8] = &[4, 0x11, 0, 0, 0xf8, 0x18, 0, 60];

fn sealed(mut bytes: Vec<u8>, len: usize) -> Vec<u8> {
    bytes.resize(len - 1, 0);
    bytes.push(bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte)));
    bytes
}

/// Returns a data block of CTA-861.
fn data(tag: u8, payload: &[u8]) -> Vec<u8> {
    [&[(tag << 5) | payload.len() as u8], payload].concat()
}

fn video(codes: &[u8]) -> Vec<u8> {
    data(2, codes)
}

/// Returns HDMI 1.4's block, with its flags of depth and its TMDS clock.
fn hdmi(depths: u8, mhz: u16) -> Vec<u8> {
    data(3, &[0x03, 0x0c, 0, 0x10, 0, depths, (mhz / 5) as u8])
}

/// Returns the blocks that declare BT.2020, and HDR10 with 600 nits.
fn hdr() -> Vec<u8> {
    [data(7, &[5, 0xc0, 0]), data(7, &[6, 0x05, 1, 115, 96, 20])].concat()
}

fn cta(blocks: &[Vec<u8>], timings: &[Vec<u8>]) -> Vec<u8> {
    let blocks = blocks.concat();
    let header = [2, 3, 4 + blocks.len() as u8, 0x30];
    sealed(
        [&header[..], &blocks, &timings.concat()].concat(),
        BLOCK_LEN,
    )
}

/// Returns a DisplayID block of this version, which prefers the first of `timings`.
fn displayid(version: u8, timings: &[Timing]) -> Vec<u8> {
    let (tag, step_khz) = if version < 0x20 {
        (0x03, 10)
    } else {
        (0x22, 1)
    };
    let len = 20 * timings.len() as u8;
    let mut section = vec![version, len + 3, 3, 0, tag, 0, len];
    section.extend(
        (0..)
            .zip(timings)
            .flat_map(|(n, t)| t.displayid(step_khz, n == 0)),
    );
    let section = sealed(section, usize::from(len) + 8);
    sealed([&[0x70], &section[..]].concat(), BLOCK_LEN)
}

/// Returns a DisplayID 2 block with these data blocks, each a tag and a payload.
fn displayid_with(blocks: &[(u8, &[u8])]) -> Vec<u8> {
    displayid_section(0x20, blocks)
}

fn displayid_section(version: u8, blocks: &[(u8, &[u8])]) -> Vec<u8> {
    let mut section = vec![version, 0, 3, 0];
    for (tag, payload) in blocks {
        section.extend([*tag, 0, payload.len() as u8]);
        section.extend(*payload);
    }
    let len = section.len();
    section[1] = len as u8 - 4;
    sealed([vec![0x70], sealed(section, len + 1)].concat(), BLOCK_LEN)
}

struct Edid {
    revision: u8,
    input: u8,
    size_cm: [u8; 2],
    /// Whether it follows any timing within its range.
    continuous: bool,
    established: [u8; 3],
    standard: Vec<[u8; 2]>,
    /// Up to three; the name is the fourth.
    descriptors: Vec<Vec<u8>>,
    extensions: Vec<Vec<u8>>,
}

impl Edid {
    fn new(revision: u8, input: u8, descriptors: &[Vec<u8>]) -> Self {
        Self {
            revision,
            input,
            size_cm: [60, 34],
            continuous: false,
            established: [0x21, 0x08, 0],
            standard: vec![
                [0x81, 0x80],
                [0x81, 0xc0],
                [0x71, 0x40],
                [0x8b, 0xc0],
                [0xb3, 0x0a],
            ],
            descriptors: descriptors.to_vec(),
            extensions: Vec::new(),
        }
    }

    fn continuous(self) -> Self {
        Self {
            continuous: true,
            ..self
        }
    }

    fn with(mut self, extension: Vec<u8>) -> Self {
        self.extensions.push(extension);
        self
    }

    fn named(mut self, name: &str) -> Vec<u8> {
        let mut base = vec![
            0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0x31, 0xd8, 1, 0, 0, 0, 0, 0,
        ];
        base.extend([0, 35, 1, self.revision, self.input]);
        base.extend(self.size_cm);
        base.extend([120, 0x0a | u8::from(self.continuous)]);
        base.extend([0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54]);
        base.extend(self.established);
        self.standard.resize(8, [1, 1]);
        self.descriptors
            .push(descriptor(0xfc, format!("{name}\n").as_bytes()));
        self.descriptors.resize(4, descriptor(0x10, &[0; 13]));
        base.extend([self.standard.concat(), self.descriptors.concat()].concat());
        base.push(self.extensions.len() as u8);
        [sealed(base, BLOCK_LEN), self.extensions.concat()].concat()
    }
}

/// An HDMI 1.4 television that takes 3840x2160 at 60 Hz only as 4:2:0.
pub fn tv_420() -> Vec<u8> {
    let blocks = [
        video(&[95, 93, 16, 4]),
        hdmi(0, 340),
        data(7, &[0x0e, 97, 96]),
    ];
    Edid::new(
        3,
        DIGITAL,
        &[UHD_30.detailed(), range([24, 120, 30, 135], 60, GTF)],
    )
    .with(cta(&blocks, &[]))
    .named("TV 420")
}

/// A television that has 1920x1080 at 60 Hz both as a timing of DMT and as one of CTA-861.
pub fn tv_full_hd_twice() -> Vec<u8> {
    Edid {
        standard: vec![[0xd1, 0xc0]],
        ..Edid::new(3, DIGITAL, &[UHD_30.detailed()])
    }
    .with(cta(
        &[video(&[95, 16]), hdmi(0, 340), data(7, &[0x0e, 97])],
        &[],
    ))
    .named("TV twice")
}

/// An HDMI 2.1 television with HDR, DSC and a variable rate of 48 to 120 Hz.
pub fn tv_hdr() -> Vec<u8> {
    let forum = data(
        3,
        &[
            0xd8, 0x5d, 0xc4, 1, 120, 0x80, 0x51, 0, 48, 120, 0x81, 0x34, 5,
        ],
    );
    let also_420 = data(7, &[0x0f, 0x03]);
    let blocks = [
        video(&[97, 118, 16, 4, 95]),
        hdmi(0x38, 300),
        forum,
        also_420,
        hdr(),
    ];
    Edid::new(
        3,
        DIGITAL,
        &[UHD_60.detailed(), range([24, 120, 30, 255], 119, GTF)],
    )
    .with(cta(&blocks, &[]))
    .named("TV HDR")
}

/// An 8K television whose FRL stops at 40 Gbit/s. It takes 60 Hz at that size as 4:2:0 too.
pub fn tv_8k() -> Vec<u8> {
    let blocks = [
        video(&[199, 118, 97, 16]),
        hdmi(0x38, 300),
        data(3, &[0xd8, 0x5d, 0xc4, 1, 120, 0x80, 0x53]),
        data(7, &[0x0f, 0x07]),
    ];
    let limits = range([24, 120, 15, 255], 238, BARE_LIMITS);
    Edid::new(3, DIGITAL, &[UHD_60.detailed(), limits])
        .with(cta(&blocks, &[]))
        .named("TV 8K")
}

/// A television that gives its shape in place of its size.
pub fn tv_false_size() -> Vec<u8> {
    Edid {
        size_cm: [16, 9],
        ..Edid::new(3, DIGITAL, &[HD.detailed()])
    }
    .named("TV")
}

/// A DisplayPort monitor with HDR and 48 to 144 Hz. It has 60 Hz at both 533.25 and 594 MHz.
pub fn monitor_4k144() -> Vec<u8> {
    let limits = range([48, 144, 255, 255], 143, BARE_LIMITS);
    Edid::new(4, DISPLAYPORT_10_BITS, &[UHD_REDUCED.detailed(), limits])
        .continuous()
        .with(cta(
            &[video(&[97, 16, 63, 4, 95, 118]), hdr()],
            &[QHD.detailed()],
        ))
        .with(displayid(0x12, &[UHD_120, UHD_144]))
        .named("Fast 4K")
}

/// A panel whose DisplayID block has only sizes and rates: 2560x1440@120 with reduced blanking,
/// 1368x768@75 with full blanking, and 1920x1080@240 with the second reduced blanking.
pub fn panel_with_formulas() -> Vec<u8> {
    let timing = |formula: u8, width: u16, height: u16, hz: u8| {
        let size = [width - 1, height - 1].map(u16::to_le_bytes).concat();
        [vec![formula], size, vec![hz - 1]].concat()
    };
    let type_x = [timing(0, 1368, 768, 75), timing(2, 1920, 1080, 240)].concat();
    Edid::new(4, DISPLAYPORT_8_BITS, &[QHD.detailed()])
        .with(displayid_with(&[
            (0x24, &timing(1, 2560, 1440, 120)),
            (0x2a, &type_x),
        ]))
        .named("Formulas")
}

/// One tile of a monitor that has its serial number in each place where an EDID can have one.
pub fn monitor_with_serial(number: [u8; 4], text: &str) -> Vec<u8> {
    let line = format!("{text}\n");
    let container = number.repeat(4);
    let id = [&b"LNX\x01\x00"[..], &number].concat();
    let vendors = |oui: [u8; 3], more: &[u8]| [&oui, more, &container].concat();
    let descriptors = [
        QHD.detailed(),
        descriptor(0xff, line.as_bytes()),
        descriptor(0x00, &number),
    ];
    let cta_blocks = [
        video(&[16, 4]),
        hdmi(0, 300),
        data(3, &vendors([0x5c, 0x12, 0xca], &[3, 0x42])),
        data(3, &vendors([0xfa, 0x10, 0x00], &[])),
    ];
    let mut edid = Edid::new(4, DISPLAYPORT_8_BITS, &descriptors)
        .with(cta(
            &cta_blocks,
            &[HD.detailed(), descriptor(0xfe, &number)],
        ))
        .with(displayid_with(&[
            (0x20, &[&id[..], &[1, 25, 0]].concat()),
            (0x0a, text.as_bytes()),
            (
                0x28,
                &[
                    &[0x80, 0x10, 0, 0, 0xff, 9, 0x9f, 5, 0, 0, 0, 0, 0][..],
                    &id,
                ]
                .concat(),
            ),
            (0x29, &container),
            (0x22, &UHD_REDUCED.displayid(1, false)),
        ]))
        .with(displayid_with(&[
            (0x0b, &number),
            (0x7e, &vendors([0x00, 0x10, 0xfa], &[])),
            (0x81, &cta_blocks[2]),
        ]))
        .with(sealed([&[0x50, 1, 0][..], &number].concat(), BLOCK_LEN))
        .named(&format!("M {text}"));
    edid[12..16].copy_from_slice(&number);
    let base = sealed(edid[..BLOCK_LEN].to_vec(), BLOCK_LEN);
    // Some readers of EDIDs go round, and give the base block again.
    [&base, &edid[BLOCK_LEN..], &base].concat()
}

/// An 8K television whose timing at 120 Hz overflows DRM's sum for its twin at 119.88 Hz.
pub fn tv_8k120() -> Vec<u8> {
    Edid::new(4, DISPLAYPORT_8_BITS, &[HD.detailed()])
        .with(cta(&[video(&[16, 97, 199, 201])], &[]))
        .named("8K TV")
}

/// The left and the right half of a 5K monitor. The left one alone takes 4096x2304, 4K and
/// 1440p too, and prefers 4K.
pub fn tiled_5k() -> [Vec<u8>; 2] {
    const HALF: Timing = Timing(469_180, [2560, 8, 32, 80], [2880, 1, 8, 82]);
    const WIDE: Timing = Timing(593_820, [4096, 8, 32, 80], [2304, 1, 8, 66]);

    let half = |flags: u8, column: u8, timings: &[Vec<u8>], more: &[Timing]| {
        let layout = [flags, 0x10, column << 4, 0, 0xff, 0x09, 0x3f, 0x0b];
        let topology = [&layout[..], &[0; 5], b"LNX\x01\x00\x01\0\0\0"].concat();
        let listed = Vec::from_iter(more.iter().flat_map(|timing| timing.displayid(10, false)));
        let blocks = [(0x12, &topology[..]), (0x03, &listed)];
        Edid {
            established: [0; 3],
            standard: Vec::new(),
            ..Edid::new(4, DISPLAYPORT_10_BITS, timings)
        }
        .with(displayid_section(0x12, &blocks))
        .named("Tiled 5K")
    };
    let alone = [UHD_REDUCED.detailed(), QHD.detailed()];
    [
        half(0x82, 0, &alone, &[WIDE, HALF]),
        half(0x80, 1, &[], &[HALF]),
    ]
}

/// A panel with one data block of DisplayID 2, which has this tag, revision and payload.
pub fn panel_with_block(tag: u8, revision: u8, payload: &[u8]) -> Vec<u8> {
    let len = payload.len() as u8;
    let section = [&[0x20, len + 3, 3, 0, tag, revision, len], payload].concat();
    let section = sealed(section, payload.len() + 8);
    Edid::new(4, DISPLAYPORT_8_BITS, &[HD.detailed()])
        .with(sealed([vec![0x70], section].concat(), BLOCK_LEN))
        .named("Panel")
}

/// A panel with one extended data block of CTA-861, which starts with its tag.
pub fn panel_with_cta_block(payload: &[u8]) -> Vec<u8> {
    Edid::new(4, DISPLAYPORT_8_BITS, &[HD.detailed()])
        .with(cta(&[data(7, payload)], &[]))
        .named("Panel")
}

/// A panel that has 2560x1440@144 only by the formula of the second reduced blanking.
pub fn panel_with_lean_formula() -> Vec<u8> {
    panel_with_block(0x24, 0, &[2, 0xff, 0x09, 0x9f, 0x05, 143])
}

/// One of each shape, sound or not, with what it is.
pub fn shapes() -> Vec<(&'static str, Vec<u8>)> {
    let tube = |revision, formula| {
        Edid::new(
            revision,
            ANALOGUE,
            &[SXGA.detailed(), range([50, 85, 30, 96], 17, formula)],
        )
        .continuous()
    };
    let office = |formula| {
        Edid::new(
            4,
            DISPLAYPORT_8_BITS,
            &[WUXGA.detailed(), range([50, 76, 30, 83], 17, formula)],
        )
        .continuous()
    };
    let codes = [
        WUXGA.detailed(),
        descriptor(
            0xf7,
            &[10, 0xff, 0xff, 0xff, 0xff, 0xff, 0xf0, 0, 0, 0, 0, 0, 0],
        ),
        descriptor(0xf8, &[1, 0x7f, 0x14, 0x2d, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
    ];
    let old_codes = video(&[
        0x85, 20, 6, 7, 8, 12, 14, 21, 23, 27, 29, 35, 4, 19, 2, 17, 1, 32,
    ]);
    let plain = || {
        Edid::new(3, DIGITAL, &[HD.detailed()])
            .with(cta(&[video(&[0x90, 31, 4]), hdmi(0, 165)], &[]))
    };
    let mut damaged = plain().named("Damaged");
    damaged[2 * BLOCK_LEN - 1] ^= 0x55;
    vec![
        ("analogue, EDID 1.2", tube(2, GTF).named("Tube")),
        ("analogue, with GTF", tube(3, GTF).named("Tube")),
        (
            "analogue, with a second curve",
            tube(3, SECOND_CURVE).named("Tube"),
        ),
        ("with CVT", office(CVT).named("Office")),
        ("with reduced CVT", office(CVT_REDUCED).named("Office")),
        (
            "with more codes",
            Edid::new(4, DISPLAYPORT_8_BITS, &codes).named("Codes"),
        ),
        ("plain", plain().named("Plain")),
        (
            "interlaced",
            Edid::new(3, DIGITAL, &[HD_FIELD.interlaced()])
                .with(cta(&[old_codes, hdmi(0, 0)], &[]))
                .named("Old TV"),
        ),
        (
            "portrait",
            Edid::new(4, DISPLAYPORT_8_BITS, &[PORTRAIT.detailed()]).named("Tablet"),
        ),
        (
            "DisplayID 2",
            Edid::new(4, DISPLAYPORT_10_BITS, &[])
                .with(displayid(0x20, &[UHD_144, UHD_REDUCED]))
                .named("Panel"),
        ),
        ("DisplayID's formulas", panel_with_formulas()),
        ("a formula that DRM lacks", panel_with_lean_formula()),
        ("8K at 120 Hz", tv_8k120()),
        ("a bad checksum", damaged),
        (
            "a missing block",
            plain().named("Short")[..BLOCK_LEN].to_vec(),
        ),
        ("extra bytes", plain().named("Long").repeat(2)),
        ("4:2:0 only", tv_420()),
        ("HDMI 2.1", tv_hdr()),
        ("fast", monitor_4k144()),
    ]
}

/// An EDID whose codes and ranges come from `byte`, which gives random ones.
pub fn random(mut byte: impl FnMut() -> u8) -> Vec<u8> {
    let formula = [GTF, BARE_LIMITS, SECOND_CURVE, CVT, CVT_REDUCED][usize::from(byte() % 5)];
    let rates = [
        24 + byte() % 40,
        60 + byte() % 100,
        15 + byte() % 30,
        60 + byte() % 150,
    ];
    let first = [HD, SXGA, WUXGA, QHD, UHD_REDUCED][usize::from(byte() % 5)].detailed();
    let descriptors = [first, range(rates, 8 + byte() % 60, formula)];
    let mut edid = Edid {
        continuous: byte() % 2 == 0,
        established: [byte(), byte(), byte() & 0x80],
        standard: (0..8).map(|_| [49 + byte() % 200, byte()]).collect(),
        ..Edid::new(
            1 + byte() % 4,
            [ANALOGUE, DIGITAL][usize::from(byte() % 2)],
            &descriptors,
        )
    };
    if byte() % 2 == 0 {
        let codes = [0; 20].map(|_| byte());
        edid = edid.with(cta(&[video(&codes)], &[]));
    }
    edid.named("Random")
}
