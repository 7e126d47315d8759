// SPDX-License-Identifier: GPL-2.0

//! The structures and constants of `include/uapi/drm/vidpn_drm.h`, which documents them.
//!
//! They stand here again because bindgen's can be neither shared with user space nor safely viewed
//! as bytes. A host test compiles the header and compares every offset and value.

#![allow(missing_docs)]

use zerocopy_derive::{
    FromBytes,
    Immutable,
    IntoBytes, //
};

/// Plain data with no hidden padding.
pub trait Record: zerocopy::FromBytes + zerocopy::IntoBytes + zerocopy::Immutable + Copy {
    /// Returns the record with every byte zero.
    fn blank() -> Self {
        zerocopy::FromZeros::new_zeroed()
    }
}

impl<T: zerocopy::FromBytes + zerocopy::IntoBytes + zerocopy::Immutable + Copy> Record for T {}

macro_rules! records {
    ($($name:ident { $($field:ident: $type:ty,)+ })+) => {
        $(
            #[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
            #[repr(C)]
            pub struct $name {
                $(pub $field: $type,)+
            }
        )+

        /// Each structure's name, its size, and its fields' names and offsets.
        #[cfg(not(CONFIG_RUST))]
        pub const LAYOUTS: &[(&str, usize, &[(&str, usize)])] = &[$((
            stringify!($name),
            core::mem::size_of::<$name>(),
            &[$((stringify!($field), core::mem::offset_of!($name, $field))),+],
        )),+];
    };
}

macro_rules! constants {
    ($($name:ident = $value:expr,)+) => {
        $(pub const $name: u32 = $value;)+

        /// Each constant's name, less `DRM_VIDPN_`, and its value.
        #[cfg(not(CONFIG_RUST))]
        pub const CONSTANTS: &[(&str, u32)] = &[$((stringify!($name), $name)),+];
    };
}

constants! {
    VERSION = 1,
    MAX_PATHS = 16,
    MAX_COUNT = 65536,
    MAX_STRIDE = 4096,

    QUERY = 0x00,
    DESCRIBE = 0x01,
    REFUSALS = 0x02,
    STREAM = 0x20,
    FRAME = 0x21,
    DONE = 0x22,

    STREAM_DRAW_CURSOR = 1 << 0,
    STREAM_COPY = 1 << 1,
    USER_LIMIT = 256 << 20,
    ALL_USERS_LIMIT = 512 << 20,
    FRAME_NEW_MODE = 1 << 0,
    FRAME_NEW_MONITOR = 1 << 1,
    FRAME_NEW_CURSOR = 1 << 2,
    FRAME_UNPLUGGED = 1 << 3,
    FRAME_COMPOSED = 1 << 4,
    FRAME_HDR = 1 << 5,
    DONE_REUSED = 1 << 0,
    MAX_DAMAGE = 8,

    COLORSPACE_DEFAULT = 0,
    COLORSPACE_BT709_YCC = 2,
    COLORSPACE_BT2020_RGB = 9,

    PIN_TIMING = 1 << 0,
    PIN_FORMAT = 1 << 1,
    PIN_SIZE = 1 << 2,
    PIN_SCALING = 1 << 3,
    PIN_ROTATION = 1 << 4,
    PIN_REFLECTION = 1 << 5,

    MODE_PREFERRED = 1 << 0,
    MODE_PINNED = 1 << 1,
    MODE_420_ONLY = 1 << 2,

    ENCODING_420 = 1 << 0,
    ENCODING_DSC = 1 << 1,
    ENCODING_WOULD_FIT = 1 << 2,
    ENCODING_422 = 1 << 3,

    REMEDY_NONE = 0,
    REMEDY_8_BITS = 1,
    REMEDY_DSC = 2,
    REMEDY_420 = 3,

    LINK_MST = 1 << 0,
    LINK_DSC = 1 << 1,
    LINK_UNDOCKED = 1 << 2,

    PORT_LINK_BAD = 1 << 0,
    PORT_PINNED = 1 << 1,
    PORT_UNREAD = 1 << 2,
    PORT_SIGNAL = 1 << 3,
    PORT_CHANGING = 1 << 4,

    REFUSALS_CLEAR = 1 << 0,

    SIZE_UNKNOWN = 0,
    SIZE_EDID = 1,
    SIZE_DESCRIBED = 2,
    SIZE_ASSUMED = 3,

    DESCRIPTOR_EDID = 0,
    DESCRIPTOR_CTA = 1,
    DESCRIPTOR_DISPLAYID = 2,
    DESCRIPTOR_BLOCK_MAP = 3,
    DESCRIPTOR_OTHER = 4,
    RANGE_ACCEPTED = u32::MAX,

    QUERY_ENUMERATE = 1 << 0,
    QUERY_NEAREST = 1 << 1,
    QUERY_RECOMMEND = 1 << 2,
    QUERY_SETS = 1 << 3,

    PIVOT_NONE = 0,
    PIVOT_SOURCE = 1,
    PIVOT_TARGET = 2,
    PIVOT_SCALING = 3,
    PIVOT_ROTATION = 4,

    RESULT_REFUSED = 0,
    RESULT_SUPPORTED = 1,
    RESULT_BAD_TOPOLOGY = 2,

    TARGET_CONNECTED = 1 << 0,
    ADAPTER_STATIC_LISTS = 1 << 0,
}

pub const UNLIMITED: u64 = u64::MAX;

records! {
    Array {
        pointer: u64,
        count: u32,
        stride: u32,
    }

    Timing {
        clock: u32,
        horizontal: [u16; 4],
        vertical: [u16; 4],
        flags: u32,
    }

    Path {
        connector_id: u32,
        crtc_id: u32,
        pins: u32,
        timing: Timing,
        format: u32,
        width: u32,
        height: u32,
        gamma_size: u32,
        scaling: u8,
        rotation: u8,
        importance: u8,
        bpc: u8,
        colour: u8,
        content: u8,
        pad: [u16; 3],
    }

    TargetMode {
        connector_id: u32,
        flags: u32,
        timing: Timing,
    }

    SourceMode {
        crtc_id: u32,
        flags: u32,
        width: u32,
        height: u32,
        format: u32,
        stride: u32,
    }

    Transforms {
        connector_id: u32,
        crtc_id: u32,
        scalings: u32,
        rotations: u32,
    }

    Method {
        crtc_id: u32,
        samples: u16,
        quality_levels: u16,
    }

    Usage {
        limit: u32,
        unit: u32,
        error: u32,
        count: u32,
        needed: u64,
        available: u64,
        overlay_bytes: u64,
        shares: [u64; MAX_PATHS as usize],
        connector_ids: [u32; MAX_PATHS as usize],
        link: [u8; 40],
        text: [u8; 752],
    }

    Encoding {
        connector_id: u32,
        flags: u32,
        bpc: u16,
        bits_per_pixel: u16,
    }

    Query {
        version: u32,
        flags: u32,
        pivot: u32,
        pivot_id: u32,
        result: u32,
        pad: u32,
        paths: Array,
        reason: Array,
        target_modes: Array,
        source_modes: Array,
        transforms: Array,
        methods: Array,
        suggestion: Array,
        usage: Array,
        given_target_modes: Array,
        given_source_modes: Array,
        given_transforms: Array,
        encodings: Array,
        remedy: u32,
        pad2: u32,
    }

    Target {
        connector_id: u32,
        flags: u32,
        possible_crtcs: u32,
        max_clock: u32,
        name: [u8; 32],
        link: [u8; 40],
        monitor: [u8; 16],
    }

    Link {
        flags: u32,
        lanes: u32,
        name: [u8; 40],
        standard: [u8; 16],
    }

    Port {
        connector_id: u32,
        flags: u32,
        size_origin: u32,
        size_mm: [u32; 2],
        standard: [u8; 16],
    }

    Descriptor {
        connector_id: u32,
        kind: u32,
        version: [u16; 2],
    }

    Range {
        connector_id: u32,
        descriptor: u32,
        refresh: [u32; 2],
        line_rate: [u32; 2],
        max_clock: u32,
        max_size: [u32; 2],
    }

    Tile {
        connector_id: u32,
        main_id: u32,
        grid: [u16; 2],
        place: [u16; 2],
        size: [u32; 2],
    }

    Describe {
        version: u32,
        flags: u32,
        adapter_flags: u32,
        width_step: u32,
        min_size: [u32; 2],
        max_size: [u32; 2],
        sources: Array,
        targets: Array,
        modes: Array,
        paths: Array,
        usage: Array,
        encodings: Array,
        links: Array,
        ports: Array,
        descriptors: Array,
        ranges: Array,
        tiles: Array,
    }

    Refusal {
        sequence: u64,
        age_ms: u64,
        count: u32,
        pad: u32,
        command: [u8; 16],
        heads: [TargetMode; MAX_PATHS as usize],
        reason: Usage,
    }

    Refusals {
        version: u32,
        flags: u32,
        refusals: Array,
    }

    Stream {
        version: u32,
        flags: u32,
        connector_id: u32,
        format: u32,
        fd: i32,
        pad: u32,
    }

    Image {
        id: u64,
        size: u64,
        fd: i32,
        format: u32,
        width: u32,
        height: u32,
        pitches: [u32; 2],
        offsets: [u32; 2],
    }

    Frame {
        sequence: u64,
        vblank_ns: u64,
        flags: u32,
        fence_fd: i32,
        picture: Image,
        cursor: Image,
        cursor_position: [i32; 2],
        cursor_hotspot: [i32; 2],
        refresh_millihz: u32,
        colorspace: u32,
        color_encoding: u32,
        color_range: u32,
        pad: u32,
        damage_count: u32,
        damage: [[i32; 4]; MAX_DAMAGE as usize],
        hdr: [u8; 32],
    }

    Done {
        flags: u32,
        pad: u32,
    }
}
