// SPDX-License-Identifier: GPL-2.0

//! A KMS client in the guest, driven from the host.

use crate::{
    driver, runner, Buffer, Card, Connector, Context, Event, Guest, Image, Mode, Operation, Path,
    Pattern, Plane, Rect, Result, Setting, Size, Timing, Value,
};
use vidpn_guest_init::protocol::Request;

/// An open card, closed when dropped. The first to be opened is the master.
pub struct Client<'a> {
    guest: &'a Guest,
    number: usize,
    pub minor: u32,
}

/// A connector with a CRTC and a primary plane that no other head has.
#[derive(Clone, Debug)]
pub struct Head {
    pub connector: Connector,
    pub crtc: u32,
    pub crtc_index: u32,
    pub primary: Plane,
    /// The cursor and overlay planes that can go on the CRTC.
    pub planes: Vec<Plane>,
}

#[derive(Clone, Debug)]
pub struct Framebuffer {
    pub id: u32,
    pub buffer: Buffer,
}

/// The settings of an atomic commit; a later one overrides an earlier one.
#[derive(Clone, Debug, Default)]
pub struct Commit(Vec<Setting>);

/// Operations that a thread in the guest is repeating.
pub struct Loop<'a> {
    guest: &'a Guest,
    thread: usize,
}

impl Guest {
    /// An atomic client on the driver's first card.
    pub fn client(&self) -> Result<Client<'_>> {
        let minor = *self
            .cards(&driver())?
            .first()
            .context("the driver has no card")?;
        self.client_with(minor, &[Client::ATOMIC])
    }

    /// A client that declares just these capabilities; with none, it is a legacy one.
    pub fn client_with(&self, minor: u32, capabilities: &[u32]) -> Result<Client<'_>> {
        let capabilities = capabilities
            .iter()
            .map(|&capability| capability.into())
            .collect();
        let number = self.call(Request::Open {
            minor,
            capabilities,
        })?;
        Ok(Client {
            guest: self,
            number,
            minor,
        })
    }
}

impl<'a> Client<'a> {
    pub const UNIVERSAL_PLANES: u32 = drm_ffi::DRM_CLIENT_CAP_UNIVERSAL_PLANES;
    pub const ATOMIC: u32 = drm_ffi::DRM_CLIENT_CAP_ATOMIC;
    pub const CURSOR_HOTSPOT: u32 = drm_ffi::DRM_CLIENT_CAP_CURSOR_PLANE_HOTSPOT;

    /// The card's objects; with `probe`, a master has the connectors probed first.
    pub fn card(&self, probe: bool) -> Result<Card> {
        self.guest.call(Request::Describe {
            client: self.number,
            probe,
        })
    }

    /// A head for each connector, probed and in order, for as long as CRTCs last.
    pub fn heads(&self) -> Result<Vec<Head>> {
        let card = self.card(true)?;
        let mut free = u32::MAX;
        let head = |connector: &Connector| {
            let crtc_index = (connector.possible_crtcs & free).trailing_zeros();
            let crtc = card.crtcs.get(crtc_index as usize)?.id;
            free &= !(1 << crtc_index);
            let usable = card
                .planes
                .iter()
                .filter(|plane| (plane.possible_crtcs >> crtc_index) & 1 == 1);
            let (primaries, planes): (Vec<_>, _) = usable
                .cloned()
                .partition(|plane| plane.kind() == Some("Primary"));
            let primary = primaries.into_iter().next()?;
            Some(Head {
                connector: connector.clone(),
                crtc,
                crtc_index,
                primary,
                planes,
            })
        };
        Ok(card.connectors.iter().filter_map(head).collect())
    }

    pub fn head(&self, index: usize) -> Result<Head> {
        self.heads()?
            .into_iter()
            .nth(index)
            .with_context(|| format!("there is no head {index}"))
    }

    /// The connector's EDID, which is empty if it has none.
    pub fn edid(&self, connector: &Connector) -> Result<Vec<u8>> {
        self.blob(connector, "EDID")
    }

    /// The value of one of the connector's blob properties, which is empty if it has none.
    pub fn blob(&self, connector: &Connector, name: &str) -> Result<Vec<u8>> {
        match connector
            .properties
            .get(name)
            .map_or(0, |property| property.value)
        {
            0 => Ok(Vec::new()),
            id => self.guest.call(Request::Blob {
                client: self.number,
                id: id.try_into()?,
            }),
        }
    }

    pub fn add(&self, buffer: Buffer) -> Result<Framebuffer> {
        let id = self.guest.call(Request::AddFramebuffer {
            client: self.number,
            buffer: buffer.clone(),
        })?;
        Ok(Framebuffer { id, buffer })
    }

    /// An XRGB8888 framebuffer of [`Pattern::Noise`].
    pub fn noise(&self, size: Size, seed: u32) -> Result<Framebuffer> {
        self.add(Buffer::new(size, Pattern::Noise(seed)))
    }

    /// Redraws `area` as it would be in a whole picture of `pattern`.
    pub fn draw(&self, framebuffer: &Framebuffer, pattern: Pattern, area: Rect) -> Result<()> {
        self.perform(Operation::Draw {
            framebuffer: framebuffer.id,
            pattern,
            area,
        })
        .map(drop)
    }

    pub fn remove(&self, framebuffer: Framebuffer) -> Result<()> {
        self.perform(Operation::RemoveFramebuffer(framebuffer.id))
            .map(drop)
    }

    /// The request that performs `operation`.
    pub fn request(&self, operation: Operation) -> Request {
        Request::Do {
            client: self.number,
            operation,
        }
    }

    pub fn perform(&self, operation: Operation) -> Result<Vec<Event>> {
        self.guest.call(self.request(operation))
    }

    /// The modes that the query ioctl finds for a plain desktop, each with its connector.
    pub fn query(&self, paths: Vec<Path>) -> Result<Vec<(u32, Mode)>> {
        self.query_on(paths, Vec::new())
    }

    /// The same, with each path on one of `crtcs`.
    pub fn query_on(&self, paths: Vec<Path>, crtcs: Vec<u32>) -> Result<Vec<(u32, Mode)>> {
        let client = self.number;
        self.guest.call(Request::Query {
            client,
            paths,
            crtcs,
        })
    }

    /// Leases `head` to a new atomic client, and gives that with the id that revokes the lease.
    pub fn lease(&self, head: &Head) -> Result<(Client<'a>, u32)> {
        self.lease_objects(vec![head.connector.id, head.crtc, head.primary.id])
    }

    /// The same for any connectors, CRTCs and planes.
    pub fn lease_objects(&self, objects: Vec<u32>) -> Result<(Client<'a>, u32)> {
        let client = self.number;
        let (number, id) = self.guest.call(Request::Lease { client, objects })?;
        Ok((Client { number, ..*self }, id))
    }

    /// Lights `head` with the legacy call.
    pub fn set_crtc(&self, head: &Head, mode: Mode, framebuffer: &Framebuffer) -> Result<()> {
        let operation = Operation::SetCrtc {
            crtc: head.crtc,
            framebuffer: framebuffer.id,
            x: 0,
            y: 0,
            connectors: vec![head.connector.id],
            mode: Some(mode),
        };
        self.perform(operation).map(drop)
    }

    /// Cycles through `operations`, `count` in all, and times their calls in the guest.
    pub fn time(&self, operations: &[Operation], count: usize) -> Result<Timing> {
        self.guest.call(Request::Time {
            client: self.number,
            operations: operations.into(),
            count,
        })
    }

    /// A blocking commit that may set modes.
    pub fn commit(&self, commit: Commit) -> Result<()> {
        self.perform(commit.blocking()).map(drop)
    }

    /// The same with `TEST_ONLY`.
    pub fn test(&self, commit: Commit) -> Result<()> {
        self.perform(commit.test_only()).map(drop)
    }

    /// Lights `head` in `mode` with noise.
    pub fn light(&self, head: &Head, mode: Mode, seed: u32) -> Result<Framebuffer> {
        let framebuffer = self.noise(mode.size(), seed)?;
        self.commit(Commit::new().show(head, mode, &framebuffer))?;
        Ok(framebuffer)
    }

    /// Cycles through `operations` in the background, `count` in all, until one fails.
    /// Returns once the first round is over.
    pub fn repeat(&self, operations: Vec<Operation>, count: usize) -> Result<Loop<'a>> {
        let thread = self.guest.call(Request::Repeat {
            client: self.number,
            operations,
            count,
        })?;
        Ok(Loop {
            guest: self.guest,
            thread,
        })
    }

    /// Flips `head` through `framebuffers` in the background, each flip after the last one's event.
    pub fn flip(
        &self,
        head: &Head,
        framebuffers: &[Framebuffer],
        count: usize,
    ) -> Result<Loop<'a>> {
        let flip = |framebuffer| Commit::new().flip(head, framebuffer).with_events(1);
        self.repeat(framebuffers.iter().map(flip).collect(), count)
    }

    /// The reasons for the commits that the driver refused.
    pub fn refusals(&self) -> Result<String> {
        self.guest.debugfs(self.minor, "vidpn_refusals")
    }
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        // Closing brings the console back, which is a commit that can hang like any other.
        let closed = self.guest.call::<bool>(Request::Close(self.number));
        if self.guest.has_hung() {
            runner::fail(format!("closing a client: {closed:?}"));
        }
    }
}

impl Loop<'_> {
    /// Waits for the end, and gives every event or the error that ended the loop.
    pub fn wait(self) -> Result<Vec<Event>> {
        self.guest.call(Request::Join {
            thread: self.thread,
            stop: false,
        })
    }

    pub fn stop(self) -> Result<Vec<Event>> {
        self.guest.call(Request::Join {
            thread: self.thread,
            stop: true,
        })
    }
}

impl Head {
    pub fn preferred(&self) -> Result<Mode> {
        let mode = self.connector.modes.iter().find(|mode| mode.preferred);
        mode.copied()
            .with_context(|| format!("{} prefers no mode", self.connector.name))
    }

    /// The listed mode of that size that is nearest to `hz`.
    pub fn mode(&self, size: Size, hz: f64) -> Result<Mode> {
        let modes = self
            .connector
            .modes
            .iter()
            .filter(|mode| mode.size() == size);
        let nearest = modes.min_by(|a, b| (a.hz() - hz).abs().total_cmp(&(b.hz() - hz).abs()));
        nearest
            .copied()
            .with_context(|| format!("{} lists no {size:?}", self.connector.name))
    }

    /// The planes of one [`Plane::kind`].
    pub fn planes_of<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Plane> {
        self.planes
            .iter()
            .filter(move |plane| plane.kind() == Some(kind))
    }
}

impl Framebuffer {
    /// The picture that it was made with.
    pub fn image(&self) -> Image {
        Image::of(&self.buffer.pattern, self.buffer.size)
    }
}

impl Commit {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn set(mut self, object: u32, property: &str, value: impl Into<Value>) -> Self {
        self.0.push(Setting {
            object,
            property: property.into(),
            value: value.into(),
        });
        self
    }

    /// Sets `mode`, with the whole framebuffer over the whole screen.
    pub fn show(self, head: &Head, mode: Mode, framebuffer: &Framebuffer) -> Self {
        self.set(head.connector.id, "CRTC_ID", head.crtc)
            .set(head.crtc, "MODE_ID", Value::Mode(mode))
            .set(head.crtc, "ACTIVE", 1)
            .plane(&head.primary, head, framebuffer, mode.size().into())
    }

    /// Puts the whole framebuffer at `to`.
    pub fn plane(self, plane: &Plane, head: &Head, framebuffer: &Framebuffer, to: Rect) -> Self {
        self.set(plane.id, "CRTC_ID", head.crtc)
            .set(plane.id, "FB_ID", framebuffer.id)
            .set(plane.id, "CRTC_X", to.x)
            .set(plane.id, "CRTC_Y", to.y)
            .set(plane.id, "CRTC_W", to.width)
            .set(plane.id, "CRTC_H", to.height)
            .crop(plane, framebuffer.buffer.size.into())
    }

    /// Shows only `source` of the plane's framebuffer.
    pub fn crop(self, plane: &Plane, source: Rect) -> Self {
        self.set(plane.id, "SRC_X", source.x << 16)
            .set(plane.id, "SRC_Y", source.y << 16)
            .set(plane.id, "SRC_W", source.width << 16)
            .set(plane.id, "SRC_H", source.height << 16)
    }

    pub fn hide(self, plane: &Plane) -> Self {
        self.set(plane.id, "CRTC_ID", 0).set(plane.id, "FB_ID", 0)
    }

    pub fn flip(self, head: &Head, framebuffer: &Framebuffer) -> Self {
        self.set(head.primary.id, "FB_ID", framebuffer.id)
    }

    pub fn damage(self, plane: &Plane, areas: &[Rect]) -> Self {
        let edges = areas.iter().flat_map(|area| area.edges());
        self.set(
            plane.id,
            "FB_DAMAGE_CLIPS",
            edges.flat_map(i32::to_ne_bytes).collect::<Vec<u8>>(),
        )
    }

    pub fn off(self, head: &Head) -> Self {
        self.set(head.connector.id, "CRTC_ID", 0)
            .set(head.crtc, "MODE_ID", 0)
            .set(head.crtc, "ACTIVE", 0)
            .hide(&head.primary)
    }

    /// As a blocking call that may set modes.
    pub fn blocking(self) -> Operation {
        Operation::Atomic {
            settings: self.0,
            flags: drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET,
            events: 0,
        }
    }

    /// The same with `TEST_ONLY`.
    pub fn test_only(self) -> Operation {
        Operation::Atomic {
            settings: self.0,
            flags: drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET | drm_ffi::DRM_MODE_ATOMIC_TEST_ONLY,
            events: 0,
        }
    }

    /// As a non-blocking call that sets no mode, and then waits for an event from `crtcs` CRTCs.
    pub fn with_events(self, crtcs: usize) -> Operation {
        self.queued(0, crtcs)
    }

    /// The same, for a call that may set a mode.
    pub fn nonblocking(self, crtcs: usize) -> Operation {
        self.queued(drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET, crtcs)
    }

    /// As a flip to a new framebuffer around the buffer of `framebuffer`, which waits for its event.
    pub fn flip_anew(self, head: &Head, framebuffer: &Framebuffer) -> Operation {
        Operation::FlipAnew {
            settings: self.0,
            plane: head.primary.id,
            framebuffer: framebuffer.id,
        }
    }

    fn queued(self, flags: u32, events: usize) -> Operation {
        Operation::Atomic {
            settings: self.0,
            flags: flags | drm_ffi::DRM_MODE_ATOMIC_NONBLOCK | drm_ffi::DRM_MODE_PAGE_FLIP_EVENT,
            events,
        }
    }
}
