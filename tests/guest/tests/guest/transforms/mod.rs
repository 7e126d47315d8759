// SPDX-License-Identifier: GPL-2.0

//! Rotation, scaling, mirroring, gamma and overlays, on the pixels that the host sees.

mod limits;
mod reference;

use crate::rig::{Device, Rig, NATIVE};
use reference::{black, blend, enlarge, interpolate, turn};
use vidpn_guest::*;

/// Small, so that an emulated guest composes it quickly.
const SMALL: Size = (320, 200);

pub fn tests() -> Vec<Test> {
    let devices = [Device::BochsDisplay, Device::Virtio, Device::Virtual];
    let name = "every_transform_is_shown";
    let test = |device: Device| device.test_every_format(module_path!(), name, all);
    devices
        .map(test)
        .into_iter()
        .chain(limits::tests())
        .chain(tests![nv12_has_the_colours_of_its_bars])
        .collect()
}

/// A `GAMMA_LUT` that gives the negative of a picture.
pub fn inverting_gamma() -> Vec<u8> {
    let entry = |level: u16| [!(level * 0x101); 4].map(u16::to_ne_bytes).concat();
    (0..256).flat_map(entry).collect()
}

/// A lit head to try things on.
struct Stage<'a> {
    rig: &'a Rig<'a>,
    client: &'a Client<'a>,
    head: Head,
    picture: Framebuffer,
}

fn all(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let stage = Stage {
        rig,
        head: client.head(0)?,
        picture: client.noise(SMALL, 1)?,
        client: &client,
    };
    type Part<'a> = fn(&Stage<'a>) -> Result<()>;
    let parts: [(&str, Part); 7] = [
        ("formats", Stage::formats),
        ("rotation", Stage::rotation),
        ("plane scaling", Stage::plane_scaling),
        ("scaling mode", Stage::scaling_mode),
        ("gamma", Stage::gamma),
        ("overlays", Stage::overlays),
        ("mirroring", Stage::mirroring),
    ];
    for (name, part) in parts {
        stage.shows(stage.plain(), &stage.picture.image(), 0)?;
        part(&stage).context(name)?;
    }
    Ok(())
}

impl Stage<'_> {
    /// The picture alone and untransformed.
    fn plain(&self) -> Commit {
        let Self { head, picture, .. } = self;
        let show = Commit::new().show(head, Mode::forced(SMALL, 60), picture);
        (head.planes.iter().fold(show, Commit::hide))
            .set(head.primary.id, "rotation", "rotate-0")
            .set(head.primary.id, "SCALING_FILTER", "Default")
            .set(head.connector.id, "scaling mode", "None")
            .set(head.crtc, "GAMMA_LUT", 0)
    }

    fn shows(&self, commit: Commit, expected: &Image, tolerance: u8) -> Result<()> {
        self.client.commit(commit)?;
        self.rig.expect(0, expected, tolerance)
    }

    fn on_primary(&self, framebuffer: &Framebuffer, to: Rect) -> Commit {
        Commit::new().plane(&self.head.primary, &self.head, framebuffer, to)
    }

    fn formats(&self) -> Result<()> {
        for (format, seed) in Format::ALL.into_iter().zip(10..) {
            let buffer = self.client.add(Buffer {
                format,
                ..Buffer::new(SMALL, Pattern::Saturated(seed))
            })?;
            self.shows(self.on_primary(&buffer, SMALL.into()), &buffer.image(), 0)
                .with_context(|| format!("{format:?}"))?;
        }
        Ok(())
    }

    fn rotation(&self) -> Result<()> {
        let primary = &self.head.primary;
        let portrait = self.client.noise((SMALL.1, SMALL.0), 2)?;
        for degrees in [0, 90, 180, 270] {
            let buffer = if degrees % 180 == 0 {
                &self.picture
            } else {
                &portrait
            };
            for (flags, reflect) in [
                ("", (false, false)),
                ("|reflect-x", (true, false)),
                ("|reflect-y", (false, true)),
            ] {
                let rotation = format!("rotate-{degrees}{flags}");
                let commit = self.on_primary(buffer, SMALL.into());
                let expected = turn(&buffer.image(), degrees, reflect);
                self.shows(commit.set(primary.id, "rotation", &*rotation), &expected, 0)
                    .context(rotation)?;
            }
        }

        // Damage is turned with the picture.
        let area = Rect::new(13, 41, (50, 30));
        self.client.draw(&portrait, Pattern::Noise(3), area)?;
        let patch = Image::of(&Pattern::Noise(3), portrait.buffer.size).crop(area);
        let expected = portrait.image().with(&patch, area.x, area.y);
        let damage = Commit::new()
            .flip(&self.head, &portrait)
            .damage(primary, &[area]);
        self.shows(damage, &turn(&expected, 270, (false, true)), 0)
    }

    fn plane_scaling(&self) -> Result<()> {
        let primary = self.head.primary.id;
        let source = self.client.noise((100, 60), 4)?;
        let to = Rect::new(11, -7, (300, 180));
        let placed = |image: &Image| black(SMALL).with(image, to.x, to.y);
        let smooth = interpolate(&source.image(), (to.width, to.height));
        self.shows(self.on_primary(&source, to), &placed(&smooth), 3)?;
        let nearest = Commit::new().set(primary, "SCALING_FILTER", "Nearest Neighbor");
        self.shows(nearest, &placed(&enlarge(&source.image(), 3)), 0)?;

        let large = self.client.noise((480, 300), 5)?;
        let reduce =
            (self.on_primary(&large, SMALL.into())).set(primary, "SCALING_FILTER", "Default");
        self.shows(reduce, &interpolate(&large.image(), SMALL), 3)
    }

    fn scaling_mode(&self) -> Result<()> {
        let Self { head, picture, .. } = self;
        let with = |commit: Commit, mode: &str| {
            commit.set(head.connector.id, "scaling mode", mode).set(
                head.primary.id,
                "SCALING_FILTER",
                "Nearest Neighbor",
            )
        };
        let centred = black(NATIVE).with(&picture.image(), 480, 300);
        self.shows(with(Commit::new(), "Center"), &centred, 0)?;
        self.shows(
            with(Commit::new(), "Full"),
            &enlarge(&picture.image(), 4),
            0,
        )?;

        let square = self.client.noise((200, 200), 6)?;
        let show = Commit::new().show(head, Mode::forced((200, 200), 30), &square);
        let barred = black(NATIVE).with(&enlarge(&square.image(), 4), 240, 0);
        self.shows(with(show, "Full aspect"), &barred, 0)?;
        // The signal is the monitor's own, not the mode's 30 Hz.
        runs_at(self.client, head, head.preferred()?.hz())
    }

    fn gamma(&self) -> Result<()> {
        let (crtc, image) = (self.head.crtc, self.picture.image());
        let negative = Image::from_fn(SMALL, |x, y| !image.pixel(x, y));
        self.shows(
            Commit::new().set(crtc, "GAMMA_LUT", inverting_gamma()),
            &negative,
            0,
        )?;

        let short = inverting_gamma()[8..].to_vec();
        refused(
            self.client
                .commit(Commit::new().set(crtc, "GAMMA_LUT", short)),
            Errno::INVAL,
        )?;
        self.rig.expect(0, &negative, 0)?;

        let linear: Vec<u16> = (0..256).map(|level| level * 0x101).collect();
        let ramps = [linear.clone(), vec![0; 256], linear];
        self.client.perform(Operation::SetGamma { crtc, ramps })?;
        let no_green = Image::from_fn(SMALL, |x, y| image.pixel(x, y) & 0xff_00ff);
        self.rig.expect(0, &no_green, 0)
    }

    fn overlays(&self) -> Result<()> {
        let head = &self.head;
        let [lower, upper] = head.planes_of("Overlay").take(2).collect::<Vec<_>>()[..] else {
            bail!("the head has fewer than two overlays");
        };
        let size = (64, 64);
        let tile = |pattern| {
            self.client.add(Buffer {
                format: Format::Argb8888,
                ..Buffer::new(size, pattern)
            })
        };
        let (first, second) = (tile(Pattern::Noise(7))?, tile(Pattern::Noise(8))?);
        let base = self.picture.image();
        let stacked = |below: u32, above: u32| {
            Commit::new()
                .plane(lower, head, &first, Rect::new(-10, 20, size))
                .plane(upper, head, &second, Rect::new(30, 50, size))
                .set(lower.id, "zpos", below)
                .set(upper.id, "zpos", above)
        };
        let expected = base
            .with(&first.image(), -10, 20)
            .with(&second.image(), 30, 50);
        self.shows(stacked(1, 2), &expected, 0)?;
        let expected = base
            .with(&second.image(), 30, 50)
            .with(&first.image(), -10, 20);
        self.shows(stacked(2, 1), &expected, 0)?;

        const COLOUR: u32 = 0x80_60_20_40;
        let glass = tile(Pattern::Solid(COLOUR))?;
        let area = Rect::new(200, 100, size);
        for mode in ["None", "Pre-multiplied", "Coverage"] {
            let commit = (Commit::new().hide(upper))
                .plane(lower, head, &glass, area)
                .set(lower.id, "pixel blend mode", mode)
                .set(lower.id, "alpha", 0xc0c0);
            let blended = blend(&base.crop(area), COLOUR, 0xc0, mode);
            self.shows(commit, &base.with(&blended, area.x, area.y), 2)
                .context(mode)?;
        }

        // virtio-gpu's host draws the cursor itself, and leaves it out of a screenshot.
        if self.rig.device != Device::Virtio {
            let cursor = head.planes_of("Cursor").next().context("no cursor")?;
            for (x, y) in [(100, 100), (290, -30)] {
                let moved =
                    (Commit::new().hide(lower)).plane(cursor, head, &first, Rect::new(x, y, size));
                self.shows(moved, &base.with(&first.image(), x, y), 0)?;
            }
        }
        Ok(())
    }

    fn mirroring(&self) -> Result<()> {
        if !self.rig.has_two_heads() {
            return Ok(());
        }
        let Self {
            rig, head, picture, ..
        } = self;
        let second = rig.second_head(self.client)?;

        // One framebuffer on two CRTCs, each with its own rotation and rate.
        let portrait = Mode::forced((SMALL.1, SMALL.0), 50);
        let mirror = Commit::new().show(&second, portrait, picture);
        self.shows(
            mirror.set(second.primary.id, "rotation", "rotate-90"),
            &picture.image(),
            0,
        )?;
        rig.expect(1, &turn(&picture.image(), 90, (false, false)), 0)?;
        runs_at(self.client, head, Mode::forced(SMALL, 60).hz())?;
        runs_at(self.client, &second, portrait.hz())?;

        // One CRTC on two connectors.
        let clone = (Commit::new().off(&second)).set(second.connector.id, "CRTC_ID", head.crtc);
        self.shows(clone, &picture.image(), 0)?;
        rig.expect(1, &picture.image(), 0)?;
        let next = self.client.noise(SMALL, 9)?;
        self.shows(Commit::new().flip(head, &next), &next.image(), 0)?;
        rig.expect(1, &next.image(), 0)
    }
}

/// A head's vblanks come at `hz`, by their sequence numbers and timestamps.
fn runs_at(client: &Client, head: &Head, hz: f64) -> Result<()> {
    let wait = Operation::WaitVblank {
        crtc_index: head.crtc_index,
        count: 2,
    };
    let events = client.repeat(vec![wait], 4)?.wait()?;
    let [first, .., last] = &events[..] else {
        bail!("too few vblanks");
    };
    let frames = f64::from(last.sequence - first.sequence);
    let measured = frames / (last.time - first.time).as_secs_f64();
    ensure!((measured - hz).abs() < 0.01, "{measured} Hz, not {hz} Hz");
    Ok(())
}

/// The harness's client has no planar formats, so modetest draws these.
fn nv12_has_the_colours_of_its_bars() -> Result<()> {
    const CENTRES: [u32; 7] = [45, 137, 228, 320, 411, 502, 594];
    let bars = [0xc0c0c0, 0xc0c000, 0xc0c0, 0xc000, 0xc000c0, 0xc00000, 0xc0];
    let guest = Machine::new().boot()?;
    let adapter = guest.create("video", &[("target.0/modes", "640x480")])?;
    let connector = adapter.get("target.0/connector")?;
    let show = format!("modetest -M vidpn -s {connector}:640x480@NV12 -F smpte");
    guest.spawn("modetest", &format!("sleep 100 | {show}"))?;
    adapter.await_that(0, |image| {
        let seen = Image::from_fn((7, 1), |x, _| image.pixel(CENTRES[x as usize], 100));
        seen.compare(&Image::from_fn((7, 1), |x, _| bars[x as usize]), 3)
    })
}
