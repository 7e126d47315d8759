// SPDX-License-Identifier: GPL-2.0

//! Dumps in the shape of `drm_info -j`, of two laptops on docks. They are made up, with the objects
//! that i915 and amdgpu create.

use serde_json::{json, Map, Value};

// The `DRM_MODE_CONNECTOR_*` values.
pub const DP: u32 = 10;
pub const HDMI: u32 = 11;
pub const EDP: u32 = 14;
pub const WRITEBACK: u32 = 18;

// The `DRM_PLANE_TYPE_*` values.
pub const OVERLAY: u64 = 0;
pub const PRIMARY: u64 = 1;
pub const CURSOR: u64 = 2;

const FIRST_CRTC: u32 = 100;
const FIRST_ENCODER: u32 = 200;

/// A clock in kHz, both axes, and the `DRM_MODE_FLAG_*` values.
type Timing = (u32, [u32; 4], [u32; 4], u32);

const PANEL: Timing = (
    154_000,
    [1920, 1968, 2000, 2080],
    [1200, 1203, 1209, 1235],
    0x9,
);
const UHD: Timing = (
    533_250,
    [3840, 3888, 3920, 4000],
    [2160, 2163, 2168, 2222],
    0x9,
);
const QHD_144: Timing = (
    586_590,
    [2560, 2568, 2600, 2640],
    [1440, 1465, 1473, 1543],
    0x9,
);
const FHD: Timing = (
    148_500,
    [1920, 2008, 2052, 2200],
    [1080, 1084, 1089, 1125],
    0x5,
);
const FHD_WIDE: Timing = (FHD.0, FHD.1, FHD.2, 0x10_0005);
const FHD_INTERLACED: Timing = (74_250, FHD.1, [1080, 1084, 1094, 1125], 0x15);
const VGA: Timing = (25_175, [640, 656, 752, 800], [480, 490, 492, 525], 0xa);

pub fn mode((clock, h, v, flags): Timing, is_preferred: bool) -> Value {
    json!({
        "clock": clock, "hdisplay": h[0], "hsync_start": h[1], "hsync_end": h[2], "htotal": h[3],
        "hskew": 0, "vdisplay": v[0], "vsync_start": v[1], "vsync_end": v[2], "vtotal": v[3],
        "vscan": 0, "vrefresh": (f64::from(clock) * 1e3 / f64::from(h[3] * v[3])).round() as u32,
        "flags": flags, "type": if is_preferred { 72 } else { 64 },
        "name": format!("{}x{}", h[0], v[0]),
    })
}

pub fn property(value: u64, spec: Value, data: Value) -> Value {
    json!({ "id": 1, "raw_value": value, "spec": spec, "value": value, "data": data })
}

fn range(value: u64, min: u64, max: u64) -> Value {
    property(value, json!({ "min": min, "max": max }), Value::Null)
}

fn choice(value: u64, names: &[&str]) -> Value {
    let item = |(value, name)| json!({ "name": name, "value": value });
    let spec = Vec::from_iter(names.iter().enumerate().map(item));
    property(value, spec.into(), Value::Null)
}

/// Returns properties of which only the names matter. `names` has commas between them.
fn named(names: &str) -> Value {
    let entry = |name: &str| (name.to_owned(), range(0, 0, 1));
    Map::from_iter(names.split(',').map(entry)).into()
}

fn codes(fourccs: &str) -> Vec<u32> {
    let code = |name| u32::from_le_bytes(format!("{name:4}").as_bytes().try_into().unwrap());
    fourccs.split(' ').map(code).collect()
}

fn plane(kind: u64, crtcs: u32, fourccs: &str, modifiers: &[u64], names: &str) -> Value {
    let formats = codes(fourccs);
    let row = |modifier| json!({ "modifier": modifier, "formats": formats });
    let table = Vec::from_iter(modifiers.iter().map(row));
    let mut properties = named(&format!("FB_ID,CRTC_ID,IN_FENCE_FD,zpos,{names}"));
    properties["type"] = choice(kind, &["Overlay", "Primary", "Cursor"]);
    properties["IN_FORMATS"] = property(7, Value::Null, table.into());
    json!({ "id": 30, "possible_crtcs": crtcs, "formats": formats, "properties": properties })
}

/// A card that is being put together.
struct Card {
    dump: Value,
    /// The properties that each of its connectors has.
    names: &'static str,
    max_bpc: [u64; 2],
}

impl Card {
    /// Returns a card with four CRTCs, whose gamma tables have `lut_size` entries.
    fn new(driver: &str, lut_size: u64, names: &'static str, max_bpc: [u64; 2]) -> Self {
        let mut properties = named("ACTIVE,MODE_ID,VRR_ENABLED,CTM,DEGAMMA_LUT,GAMMA_LUT");
        properties["GAMMA_LUT_SIZE"] = range(lut_size, 0, u32::MAX.into());
        let crtc =
            |id| json!({ "id": id, "mode": null, "gamma_size": 256, "properties": properties });
        let dump = json!({
            "driver": {
                "name": driver,
                "caps": { "ASYNC_PAGE_FLIP": 1, "CURSOR_WIDTH": 256, "CURSOR_HEIGHT": 256 },
            },
            "fb_size": { "min_width": 0, "max_width": 16384, "min_height": 0, "max_height": 16384 },
            "connectors": [],
            "encoders": [],
            "crtcs": Vec::from_iter((FIRST_CRTC..).take(4).map(crtc)),
            "planes": [],
        });
        Self {
            dump,
            names,
            max_bpc,
        }
    }

    fn push(&mut self, list: &str, object: Value) -> &mut Value {
        let list = self.dump[list].as_array_mut().unwrap();
        list.push(object);
        list.last_mut().unwrap()
    }

    fn count(&self, list: &str) -> u32 {
        self.dump[list].as_array().unwrap().len() as u32
    }

    /// Adds an encoder that can clone no other, and returns its id.
    fn encoder(&mut self, crtcs: u32) -> u32 {
        let index = self.count("encoders");
        let id = FIRST_ENCODER + index;
        let encoder = json!({
            "id": id, "crtc_id": 0, "possible_crtcs": crtcs, "possible_clones": 1 << index,
        });
        self.push("encoders", encoder);
        id
    }

    /// Adds a connector, whose id counts from 300. It is empty if it has no `timings`.
    fn connector(&mut self, kind: u32, encoders: &[u32], timings: &[Timing]) -> &mut Value {
        let modes = timings.iter().enumerate().map(|(n, &t)| mode(t, n == 0));
        let is_plugged = !timings.is_empty();
        let mut properties = named(&format!("DPMS,link-status,non-desktop,TILE,{}", self.names));
        properties["EDID"] = property(u64::from(is_plugged) * 90, Value::Null, Value::Null);
        properties["max bpc"] = range(8, self.max_bpc[0], self.max_bpc[1]);
        let connector = json!({
            "id": 300 + self.count("connectors"), "type": kind,
            "status": if is_plugged { 1 } else { 2 },
            "phy_width": u32::from(is_plugged) * 600, "phy_height": u32::from(is_plugged) * 340,
            "encoder_id": 0, "encoders": encoders,
            "modes": Vec::from_iter(modes), "properties": properties,
        });
        self.push("connectors", connector)
    }

    /// Adds an empty socket with an encoder of its own.
    fn socket(&mut self, kind: u32) -> &mut Value {
        let encoder = self.encoder(0xf);
        self.connector(kind, &[encoder], &[])
    }

    /// Adds a dock's port at `path`.
    fn port(&mut self, path: &str, encoders: &[u32], timings: &[Timing]) -> &mut Value {
        let port = self.connector(DP, encoders, timings);
        port["properties"]["PATH"] = property(91, Value::Null, format!("{path}\0").into());
        port
    }

    /// Lights a connector in its first mode.
    fn light(&mut self, connector: usize, encoder: u32, crtc: usize) {
        let dump = &mut self.dump;
        dump["connectors"][connector]["encoder_id"] = encoder.into();
        dump["encoders"][(encoder - FIRST_ENCODER) as usize]["crtc_id"] =
            dump["crtcs"][crtc]["id"].clone();
        dump["crtcs"][crtc]["mode"] = dump["connectors"][connector]["modes"][0].clone();
    }
}

const TURNS: [&str; 4] = ["rotate-0", "rotate-90", "rotate-180", "rotate-270"];

/// A Tiger Lake laptop with two 4K monitors on a dock of three ports. Each CRTC has eight planes of
/// its own, and a dock's port has an encoder for each CRTC. The panel is on the first two only.
pub fn i915() -> Value {
    const SDR: &str = "C8 RG16 XR24 XB24 AR24 AB24 XR30 XB30 AR30 AB30 YUYV";
    const MODIFIERS: [u64; 3] = [(1 << 56) | 2, (1 << 56) | 1, 0];

    let mut card = Card::new("i915", 262_145, "Broadcast RGB,audio", [6, 12]);
    let hdr = format!("{SDR} XR4H NV12 P010");
    let uv = format!("{SDR} NV12 P010");
    for crtc in [1, 2, 4, 8] {
        let kinds = [PRIMARY].into_iter().chain([OVERLAY; 6]);
        for (kind, formats) in kinds.zip([&hdr, &hdr, &hdr, &uv, &uv, SDR, SDR]) {
            let mut plane = plane(kind, crtc, formats, &MODIFIERS, "alpha,SCALING_FILTER");
            plane["properties"]["rotation"] = choice(1, &[&TURNS[..], &["reflect-x"]].concat());
            card.push("planes", plane);
        }
        let cursor = card.push("planes", plane(CURSOR, crtc, "AR24", &[0], "SIZE_HINTS"));
        cursor["properties"]["rotation"] = choice(1, &[TURNS[0], TURNS[2]]);
    }
    let own = card.encoder(0x3);
    let panel = card.connector(EDP, &[own], &[PANEL]);
    panel["properties"]["scaling mode"] = choice(3, &["Full", "Center", "Full aspect"]);
    card.light(0, own, 0);
    card.socket(HDMI)["properties"]["Colorspace"] = choice(0, &["Default", "opRGB", "BT2020_RGB"]);
    card.socket(DP);
    card.socket(DP);
    let streams = [1, 2, 4, 8].map(|crtc| card.encoder(crtc));
    card.port(
        "mst:303-1",
        &streams,
        &[UHD, FHD, FHD_WIDE, FHD_INTERLACED, VGA],
    );
    card.port("mst:303-2", &streams, &[UHD, FHD, VGA]);
    card.port("mst:303-3", &streams, &[]);
    card.light(4, streams[1], 1);
    json!({ "/dev/dri/card1": card.dump })
}

/// A Ryzen laptop with a television, and a fast monitor on a dock. Its CRTCs share one overlay, and
/// all docks share the encoders of their streams.
pub fn amdgpu() -> Value {
    const RGB: &str = "XR24 AR24 RA24 XB24 AB24 RG16";
    const MODIFIERS: [u64; 2] = [0x0200_0000_1040_1b04, 0];

    let mut card = Card::new("amdgpu", 4096, "underscan,vrr_capable", [8, 16]);
    let mut add = |kind, crtcs, formats: &str, zpos| {
        let plane = card.push(
            "planes",
            plane(kind, crtcs, formats, &MODIFIERS, "COLOR_RANGE"),
        );
        plane["properties"]["rotation"] = choice(1, &TURNS);
        plane["properties"]["zpos"] = zpos;
    };
    for crtc in [8, 4, 2, 1] {
        let formats = format!("{RGB} XR30 XB30 AR30 AB30 XR48 XB48 AR48 AB48 NV12 P010 XR4H");
        add(PRIMARY, crtc, &formats, range(2, 2, 2));
    }
    add(
        OVERLAY,
        0xff,
        &format!("{RGB} NV21 NV12 P010"),
        range(7, 0, 254),
    );
    for crtc in [1, 2, 4, 8] {
        card.push(
            "planes",
            plane(CURSOR, crtc, "AR24", &[0], "pixel blend mode"),
        );
    }
    for (kind, timings) in [
        (EDP, &[PANEL, VGA][..]),
        (HDMI, &[FHD, FHD_INTERLACED, VGA]),
    ] {
        let own = card.encoder(0xf);
        let scalings = choice(0, &["None", "Full", "Center", "Full aspect"]);
        card.connector(kind, &[own], timings)["properties"]["scaling mode"] = scalings;
    }
    card.socket(DP);
    card.socket(DP);
    let formats = property(92, Value::Null, codes("XR30").into());
    card.socket(WRITEBACK)["properties"] = json!({ "WRITEBACK_PIXEL_FORMATS": formats });
    let streams = [0xf; 4].map(|crtcs| card.encoder(crtcs));
    let fast = &mut card.port("mst:2-1-8", &streams, &[QHD_144, FHD, VGA])["properties"];
    fast["vrr_capable"] = range(1, 0, 1);
    fast["HDR_OUTPUT_METADATA"] = property(93, Value::Null, json!({ "eotf": 2 }));
    card.port("mst:2-1-1", &streams, &[]);
    card.light(5, streams[0], 0);
    json!({ "/dev/dri/card1": card.dump })
}
