// SPDX-License-Identifier: GPL-2.0

//! A KMS client: one open card, its framebuffers and the calls it makes.

use crate::describe;
use crate::query::Question;
use crate::viewer::Viewer;
use drm::buffer::{Buffer as _, DrmFourcc};
use drm::control::dumbbuffer::{DumbBuffer, DumbMapping};
use drm::control::{self, Device as _};
use drm_ffi::{drm_clip_rect, drm_mode_modeinfo, drm_vblank_seq_type as vblank, mode};
use rustix::event::{poll, PollFd, PollFlags, Timespec};
use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Mutex;
use std::time::Duration;
use vidpn_guest_init::card::Properties;
use vidpn_guest_init::picture::{Buffer, Pattern, Rect};
use vidpn_guest_init::protocol::{Event, Operation, Setting, Value};

const PAGE_BYTES: u32 = 4096;
const EVENT_TIMEOUT: Timespec = Timespec {
    tv_sec: 15,
    tv_nsec: 0,
};

pub struct Client {
    file: File,
    framebuffers: Mutex<HashMap<u32, Framebuffer>>,
    mappings: Mutex<Vec<DumbMapping<'static>>>,
    last_flipped_anew: Mutex<Option<u32>>,
    /// By object. Only the ids and names are used, and those do not change.
    properties: Mutex<HashMap<u32, Properties>>,
}

struct Framebuffer {
    buffer: Buffer,
    memory: DumbBuffer,
    exporter: Option<Box<Client>>,
    handle: u32,
}

/// An atomic commit, in the form that its ioctl takes.
pub struct Prepared<'a> {
    client: &'a Client,
    objects: Vec<u32>,
    counts: Vec<u32>,
    properties: Vec<u32>,
    values: Vec<u64>,
    blobs: Vec<u64>,
}

impl Prepared<'_> {
    pub fn commit(&mut self, flags: u32) -> io::Result<()> {
        mode::atomic_commit(
            self.client.as_fd(),
            flags,
            &mut self.objects,
            &mut self.counts,
            &mut self.properties,
            &mut self.values,
        )
    }
}

impl Drop for Prepared<'_> {
    fn drop(&mut self) {
        for &blob in &self.blobs {
            // This fails only once the card has gone.
            let _ = self.client.destroy_property_blob(blob);
        }
    }
}

impl From<File> for Client {
    fn from(file: File) -> Self {
        Self {
            file,
            framebuffers: Mutex::default(),
            mappings: Mutex::default(),
            last_flipped_anew: Mutex::default(),
            properties: Mutex::default(),
        }
    }
}

impl AsFd for Client {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl drm::Device for Client {}
impl control::Device for Client {}

fn unknown(what: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("there is no {what}"))
}

impl Framebuffer {
    fn draw(&mut self, client: &Client, pattern: &Pattern, area: Rect) -> io::Result<()> {
        let buffer = &self.buffer;
        let mut bytes = self
            .exporter
            .as_deref()
            .unwrap_or(client)
            .map_dumb_buffer(&mut self.memory)?;
        let [left, top, right, bottom] = area.edges().map(|edge| edge as usize);
        let first = buffer.offset as usize + left * buffer.format.bytes_per_pixel() as usize;
        let mut row = vec![0; buffer.size.0 as usize];
        for y in top..bottom {
            pattern.line(y as u32, buffer.size.1, &mut row);
            // A buffer that is too small on purpose takes what fits.
            let line = bytes
                .get_mut(first + y * buffer.stride() as usize..)
                .unwrap_or_default();
            buffer.format.encode(&row[left..right], line);
            if buffer.format.is_video() {
                let chroma_row = buffer.size.1 as usize + y / 2;
                buffer.format.encode_chroma(
                    &row[left..right],
                    &mut bytes[first + chroma_row * buffer.stride() as usize..],
                );
            }
        }
        Ok(())
    }
}

impl Client {
    pub fn open(minor: u32, capabilities: &[u64]) -> io::Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .open(format!("/dev/dri/card{minor}"))?;
        for &capability in capabilities {
            drm_ffi::set_capability(file.as_fd(), capability, true)?;
        }
        Ok(file.into())
    }

    /// Gives an atomic client that holds `objects`, and DRM's id for it.
    pub fn lease(&self, objects: &[u32]) -> io::Result<(Self, u32)> {
        let handles = objects
            .iter()
            .filter_map(|&id| control::RawResourceHandle::new(id));
        let (id, fd) = self.create_lease(&Vec::from_iter(handles), drm::CLOEXEC)?;
        drm_ffi::set_capability(fd.as_fd(), drm_ffi::DRM_CLIENT_CAP_ATOMIC.into(), true)?;
        Ok((File::from(fd).into(), id.get()))
    }

    pub fn blob(&self, id: u32) -> io::Result<Vec<u8>> {
        self.get_property_blob(id.into())
    }

    pub fn add_framebuffer(&self, buffer: Buffer) -> io::Result<u32> {
        let (width, height) = buffer.size;
        let length = buffer
            .length
            .unwrap_or(buffer.offset + buffer.stride() * buffer.rows());
        let exporter = buffer
            .exporter
            .map(|minor| Self::open(minor, &[]).map(Box::new))
            .transpose()?;
        let owner = exporter.as_deref().unwrap_or(self);
        // The usual shape where it gives the length, since a driver may go by it; else whole pages.
        let shape = match length == width * height * 4 {
            true => buffer.size,
            false => (PAGE_BYTES / 4, length.div_ceil(PAGE_BYTES)),
        };
        let memory = owner.create_dumb_buffer(shape, DrmFourcc::Xrgb8888, 32)?;
        let mut handle = memory.handle();
        if let Some(exporter) = &exporter {
            let exported = exporter.buffer_to_prime_fd(handle, drm::CLOEXEC | drm::RDWR)?;
            handle = self.prime_fd_to_buffer(exported.as_fd())?;
        }
        let id = self.wrap(&buffer, handle.into())?;
        let (pattern, area) = (buffer.pattern.clone(), buffer.size.into());
        let mut framebuffer = Framebuffer {
            buffer,
            memory,
            exporter,
            handle: handle.into(),
        };
        framebuffer.draw(self, &pattern, area)?;
        self.framebuffers.lock().unwrap().insert(id, framebuffer);
        Ok(id)
    }

    /// Makes a framebuffer of the GEM object `handle`.
    fn wrap(&self, buffer: &Buffer, handle: u32) -> io::Result<u32> {
        // The chroma of video follows its luma, at the same pitch.
        let both = |luma, chroma| {
            [
                luma,
                if buffer.format.is_video() { chroma } else { 0 },
                0,
                0,
            ]
        };
        let (stride, chroma_offset) = (
            buffer.stride(),
            buffer.offset + buffer.stride() * buffer.size.1,
        );
        let added = mode::add_fb2(
            self.as_fd(),
            buffer.size.0,
            buffer.size.1,
            buffer.format.fourcc(),
            &both(handle, handle),
            &both(stride, stride),
            &both(buffer.offset, chroma_offset),
            &[0; 4],
            0,
        )?;
        Ok(added.fb_id)
    }

    fn flip_anew(&self, settings: &[Setting], plane: u32, like: u32) -> io::Result<Vec<Event>> {
        let id = {
            let framebuffers = self.framebuffers.lock().unwrap();
            let like = framebuffers
                .get(&like)
                .ok_or_else(|| unknown("such framebuffer"))?;
            self.wrap(&like.buffer, like.handle)?
        };
        let flip = Setting {
            object: plane,
            property: "FB_ID".into(),
            value: id.into(),
        };
        let flags = drm_ffi::DRM_MODE_ATOMIC_NONBLOCK | drm_ffi::DRM_MODE_PAGE_FLIP_EVENT;
        self.prepare(&[settings, &[flip]].concat())?.commit(flags)?;
        let events = self.await_flips(1)?;
        if let Some(last) = self.last_flipped_anew.lock().unwrap().replace(id) {
            mode::rm_fb(self.as_fd(), last)?;
        }
        Ok(events)
    }

    /// The property's id and raw value. A blob made on the way is added to `blobs`.
    fn resolve(&self, setting: &Setting, blobs: &mut Vec<u64>) -> io::Result<(u32, u64)> {
        let mut objects = self.properties.lock().unwrap();
        let properties = match objects.entry(setting.object) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(describe::properties(self.as_fd(), setting.object)?)
            }
        };
        let property = properties
            .get(&setting.property)
            .ok_or_else(|| unknown(&setting.property))?;
        let mut keep = |blob: control::property::Value<'_>| {
            blobs.push(blob.into());
            blob.into()
        };
        let value = match &setting.value {
            Value::Number(number) => *number as u64,
            Value::Name(names) => names
                .split('|')
                .map(|name| property.names.get(name).ok_or_else(|| unknown(name)))
                .sum::<io::Result<u64>>()?,
            Value::Blob(bytes) => keep(self.create_property_blob(bytes.as_slice())?),
            Value::Mode(mode) => keep(self.create_property_blob(&drm_mode_modeinfo::from(*mode))?),
        };
        Ok((property.id, value))
    }

    /// Looks the settings up, so that committing them is one call.
    pub fn prepare(&self, settings: &[Setting]) -> io::Result<Prepared<'_>> {
        // An object may come up more than once, and its last value for a property wins.
        let mut prepared = Prepared {
            client: self,
            objects: Vec::new(),
            counts: Vec::new(),
            properties: Vec::new(),
            values: Vec::new(),
            blobs: Vec::new(),
        };
        for run in settings.chunk_by(|a, b| a.object == b.object) {
            prepared.objects.push(run[0].object);
            prepared.counts.push(run.len() as u32);
            for setting in run {
                let (property, value) = self.resolve(setting, &mut prepared.blobs)?;
                prepared.properties.push(property);
                prepared.values.push(value);
            }
        }
        Ok(prepared)
    }

    pub fn await_flips(&self, count: usize) -> io::Result<Vec<Event>> {
        let mut events = Vec::new();
        while events.len() < count {
            if poll(
                &mut [PollFd::new(self, PollFlags::IN)],
                Some(&EVENT_TIMEOUT),
            )? == 0
            {
                return Err(io::Error::other("the flip's event never came"));
            }
            for event in self.receive_events()? {
                if let control::Event::PageFlip(flip) = event {
                    events.push(Event {
                        crtc: flip.crtc.into(),
                        sequence: flip.frame,
                        time: flip.duration,
                    });
                }
            }
        }
        Ok(events)
    }

    fn await_vblank(&self, crtc_index: u32, count: u32) -> io::Result<Event> {
        let kind =
            vblank::_DRM_VBLANK_RELATIVE | (crtc_index << drm_ffi::_DRM_VBLANK_HIGH_CRTC_SHIFT);
        let reply = drm_ffi::wait_vblank(self.as_fd(), kind, count, 0)?;
        let time = Duration::new(reply.tval_sec as u64, reply.tval_usec as u32 * 1000);
        Ok(Event {
            crtc: 0,
            sequence: reply.sequence,
            time,
        })
    }

    pub fn perform(&self, operation: &Operation) -> io::Result<Vec<Event>> {
        let fd = self.as_fd();
        let framebuffers = || self.framebuffers.lock().unwrap();
        match *operation {
            Operation::Atomic {
                ref settings,
                flags,
                events,
            } => {
                self.prepare(settings)?.commit(flags)?;
                return self.await_flips(events);
            }
            Operation::FlipAnew {
                ref settings,
                plane,
                framebuffer,
            } => return self.flip_anew(settings, plane, framebuffer),
            Operation::PageFlip { crtc, framebuffer } => {
                mode::page_flip(fd, crtc, framebuffer, drm_ffi::DRM_MODE_PAGE_FLIP_EVENT, 0)?;
                return self.await_flips(1);
            }
            Operation::WaitVblank { crtc_index, count } => {
                return Ok(vec![self.await_vblank(crtc_index, count)?]);
            }
            Operation::Draw {
                framebuffer,
                ref pattern,
                area,
            } => framebuffers()
                .get_mut(&framebuffer)
                .ok_or_else(|| unknown("such framebuffer"))?
                .draw(self, pattern, area)?,
            Operation::KeepMapped(id) => {
                let memory = framebuffers().get(&id).map(|it| it.memory);
                let memory = memory.ok_or_else(|| unknown("such framebuffer"))?;
                // A mapping borrows the few bytes that describe its buffer.
                let mut bytes = self.map_dumb_buffer(Box::leak(Box::new(memory)))?;
                bytes.fill(0x40);
                self.mappings.lock().unwrap().push(bytes);
            }
            Operation::RemoveFramebuffer(id) => {
                mode::rm_fb(fd, id)?;
                if let Some(framebuffer) = framebuffers().remove(&id) {
                    drm_ffi::gem::close(fd, framebuffer.handle)?;
                }
            }
            Operation::SetCrtc {
                crtc,
                framebuffer,
                x,
                y,
                ref connectors,
                mode,
            } => {
                mode::set_crtc(
                    fd,
                    crtc,
                    framebuffer,
                    x,
                    y,
                    connectors,
                    mode.map(Into::into),
                )?;
            }
            Operation::SetPlane {
                plane,
                crtc,
                framebuffer,
                source,
                destination: to,
            } => {
                let [x, y, width, height] = [
                    source.x as u32,
                    source.y as u32,
                    source.width,
                    source.height,
                ]
                .map(|v| v << 16);
                mode::set_plane(
                    fd,
                    plane,
                    crtc,
                    framebuffer,
                    0,
                    to.x,
                    to.y,
                    to.width,
                    to.height,
                    x,
                    y,
                    width,
                    height,
                )?;
            }
            Operation::SetProperty(ref setting) => {
                let (property, value) = self.resolve(setting, &mut Vec::new())?;
                mode::set_property(
                    fd,
                    property,
                    setting.object,
                    drm_ffi::DRM_MODE_OBJECT_ANY,
                    value,
                )?;
            }
            Operation::SetGamma {
                crtc,
                ramps: [ref red, ref green, ref blue],
            } => {
                mode::set_gamma(fd, crtc, red.len(), red, green, blue)?;
            }
            Operation::SetCursor {
                crtc,
                framebuffer,
                hotspot: (x, y),
            } => {
                let image = framebuffers()
                    .get(&framebuffer)
                    .map(|it| (it.handle, it.buffer.size));
                let (handle, (width, height)) = image.unwrap_or_default();
                // The legacy call is what is under test.
                #[allow(deprecated)]
                mode::set_cursor2(fd, crtc, handle, width, height, x, y)?;
            }
            Operation::MoveCursor { crtc, x, y } => {
                #[allow(deprecated)]
                mode::move_cursor(fd, crtc, x, y)?;
            }
            Operation::Dirty {
                framebuffer,
                ref areas,
            } => {
                let clip = |area: &Rect| {
                    let [x1, y1, x2, y2] = area.edges().map(|edge| edge as u16);
                    drm_clip_rect { x1, y1, x2, y2 }
                };
                mode::dirty_fb(fd, framebuffer, &areas.iter().map(clip).collect::<Vec<_>>())?;
            }
            Operation::Pause(time) => {
                std::thread::sleep(time);
                let now = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
                return Ok(vec![Event {
                    crtc: 0,
                    sequence: 0,
                    time: now.try_into().map_err(io::Error::other)?,
                }]);
            }
            Operation::SetMaster(true) => drm_ffi::auth::acquire_master(fd)?,
            Operation::SetMaster(false) => drm_ffi::auth::release_master(fd)?,
            Operation::RevokeLease(id) => mode::revoke_lease(fd, id)?,
            Operation::Probe(connector) => {
                mode::get_connector(fd, connector, None, None, None, None, true)?;
            }
            Operation::Query(ref paths) => Question::new(paths).ask(fd).map(drop)?,
            Operation::Glance(connector) => Viewer::on(fd, connector, 0, 0).map(drop)?,
        }
        Ok(Vec::new())
    }
}
