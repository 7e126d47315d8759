// SPDX-License-Identifier: GPL-2.0

//! The files under `/sys/kernel/config/vidpn`. See `Documentation/gpu/vidpn/configfs.rst`.
//!
//! The number of a file that holds a key of the description is that key's index.

use super::{
    description::{
        self,
        AdapterKey,
        FileKey,
        LinkKey,
        Name,
        TargetKey, //
    },
    instance::{
        ChangeError,
        Instance,
        ReservedCards, //
    },
    outputs::Outputs, //
};
use crate::{
    adapter::{
        Ledger,
        Viewers, //
    },
    monitor::text::Excerpt,
    network::TargetId, //
};
use core::fmt::{
    self,
    Write, //
};
use kernel::{
    configfs::{
        configfs_attrs,
        AttributeOperations,
        BinaryAttributeOperations,
        Group,
        GroupOperations,
        Snapshot,
        Subsystem, //
    },
    io::poll::read_poll_timeout,
    new_mutex,
    page::PAGE_SIZE,
    prelude::*,
    str::Formatter,
    sync::{
        Arc,
        Mutex, //
    },
    time::Delta, //
};

type Page = [u8; PAGE_SIZE];

/// The most that `modes` and `edid` take.
const MAX_FILE_SIZE: usize = 256 << 10;

/// The most that `unplug_on_close` takes: a token, and white space.
const MAX_TOKEN_FILE_SIZE: usize = 64;

/// Fills `page` with one line, or with nothing if `value` writes nothing.
fn show(page: &mut Page, value: impl FnOnce(&mut dyn Write) -> fmt::Result) -> Result<usize> {
    let mut out = Formatter::new(page);
    value(&mut out)?;
    if out.bytes_written() > 0 {
        writeln!(out)?;
    }
    Ok(out.bytes_written())
}

/// Returns what has been written to a file of text.
fn text(page: &[u8]) -> Result<&str, ChangeError> {
    core::str::from_utf8(page).map_err(|_| ChangeError::NotText)
}

/// The top directory, in which each directory is an adapter.
pub(crate) struct Root {
    ledger: Arc<Ledger>,
    reserved: Arc<ReservedCards>,
}

impl Root {
    /// Registers the directory. It has no adapter yet.
    pub(crate) fn register() -> impl PinInit<Subsystem<Self>, Error> {
        let files = configfs_attrs! {
            container: Subsystem<Root>,
            data: Root,
            child: AdapterDirectory,
            attributes: [],
        };
        Subsystem::new(c"vidpn", files, Self::new())
    }

    fn new() -> Result<Self> {
        Ok(Self {
            ledger: Ledger::new()?,
            reserved: Arc::pin_init(new_mutex!(KVec::new()), GFP_KERNEL)?,
        })
    }
}

#[vtable]
impl GroupOperations for Root {
    type Child = AdapterDirectory;

    fn make_group(&self, name: &CStr) -> Result<impl PinInit<Group<AdapterDirectory>, Error>> {
        let files = configfs_attrs! {
            container: Group<AdapterDirectory>,
            data: AdapterDirectory,
            child: Part,
            attributes: [
                mode_list: 0,
                sources: 1,
                pixel_clock_khz: 2,
                memory_mib: 3,
                scalers: 4,
                clocks: 5,
                overlays: 6,
                multisampling: 7,
                formats: 8,
                stride_align: 9,
                rotations: 10,
                reflection: 11,
                scalings: 12,
                max_upscale: 13,
                max_downscale: 14,
                cloning: 15,
                interlace: 16,
                double_scan: 17,
                colours: 18,
                contents: 19,
                gamma_size: 20,
                min_size: 21,
                max_size: 22,
                width_step: 23,
                cursor_size: 24,
                dp_fallbacks: 25,
                mst_fallbacks: 26,
                mst_sharing: 27,
                converter_fallbacks: 28,
                hdmi_fallbacks: 29,
                dp_max_bpc: 30,
                mst_max_bpc: 31,
                hdmi_max_bpc: 32,
                uhbr: 33,
                frl: 34,
                hdmi_max_tmds_khz: 35,
                hdmi_max_pixel_clock_khz: 36,
                slot_align: 37,
                fec_ppm: 38,
                mst_mode_bpp: 39,
                overlay_formats: 40,
                overlay_sources: 41,
                cursor_formats: 42,
                cursors: 43,
                cursor_hint: 44,
                writeback: 45,
                render_node: 46,
                enabled: 100,
                error: 101,
                card: 102,
                group: 106,
                reserved: 109,
                fail: 130,
            ],
        };
        let viewers = Viewers::new(self.ledger.clone())?;
        // There is no `error` file yet to hold the reason.
        let instance = Instance::new(name.to_str().map_err(|_| EINVAL)?, viewers)
            .inspect_err(|error| pr_info!("{}\n", format_args!("{error}")))?;
        let adapter = AdapterDirectory {
            instance: Arc::pin_init(new_mutex!(instance), GFP_KERNEL)?,
            reserved: self.reserved.clone(),
        };
        Ok(Group::new(name.try_into()?, files, Ok(adapter)))
    }
}

// The numbers of the files that are not keys of the description.
const ENABLED: u64 = 100;
const ERROR: u64 = 101;
const CARD: u64 = 102;
const CONNECTOR: u64 = 103;
const CAPTURE: u64 = 104;
const TRAINED: u64 = 105;
const GROUP: u64 = 106;
// configfs keeps all that is written to a binary file for as long as it is open, and cannot be told
// to stop. So an allowed group gets these two, which take one page, for `modes` and `edid`.
const SHORT_MODES: u64 = 107;
const SHORT_EDID: u64 = 108;
const RESERVED: u64 = 109;
const TIE: u64 = 110;
const UNTIE: u64 = 111;
const UNPLUG_ON_CLOSE: u64 = 112;
const DOCKED: u64 = 120;
const PATH: u64 = 121;
const FAIL: u64 = 130;

/// An adapter's directory.
pub(crate) struct AdapterDirectory {
    instance: Arc<Mutex<Instance>>,
    reserved: Arc<ReservedCards>,
}

#[vtable]
impl<const ID: u64> AttributeOperations<ID> for AdapterDirectory {
    type Data = Self;

    fn show(adapter: &Self, page: &mut Page) -> Result<usize> {
        let instance = adapter.instance.lock();
        let device = instance.device.as_ref();
        show(page, |out| match ID {
            ENABLED => write!(out, "{}", u8::from(device.is_some())),
            ERROR => description::show(out, instance.error),
            CARD => device.map_or(Ok(()), |device| device.show_card(out)),
            FAIL => description::show(out, device.map(|device| device.outputs.faults.failures())),
            GROUP => description::show(out, instance.viewers.group()),
            RESERVED => write!(out, "{}", u8::from(instance.is_reserved(&adapter.reserved))),
            _ => {
                let key = AdapterKey::from_index(ID as u8).ok_or(fmt::Error)?;
                instance.description.show(key, out)
            }
        })
    }

    fn store(adapter: &Self, page: &[u8]) -> Result {
        if matches!(ID, ERROR | CARD) {
            return Err(EACCES);
        }
        adapter.instance.lock().change(None, |instance| match ID {
            ENABLED => instance.set_enabled(text(page)?),
            FAIL => instance.fail(text(page)?),
            GROUP => instance.set_group(text(page)?),
            RESERVED => instance.reserve(&adapter.reserved, text(page)?),
            _ => {
                let key = AdapterKey::from_index(ID as u8).ok_or(EINVAL)?;
                Ok(instance.draft()?.set(key, text(page)?)?)
            }
        })
    }
}

#[vtable]
impl GroupOperations for AdapterDirectory {
    type Child = Part;

    fn make_group(&self, name: &CStr) -> Result<impl PinInit<Group<Part>, Error>> {
        // configfs holds a mutex that all adapters share, so this must not wait for long. Only an
        // enabled adapter stays locked for long, and that takes no new directory anyway.
        let pause = Delta::from_millis(2);
        let timeout = Delta::from_millis(300);
        let locked = read_poll_timeout(
            || Ok(self.instance.try_lock()),
            Option::is_some,
            pause,
            timeout,
        );
        let mut instance = locked.ok().flatten().ok_or(EBUSY)?;
        let id = instance.change(None, |instance| PartId::add(instance, name))?;
        drop(instance);
        let part = Part {
            instance: self.instance.clone(),
            id,
        };
        let files = match id {
            PartId::Link(_) => configfs_attrs! {
                container: Group<Part>,
                data: Part,
                attributes: [
                    pixel_clock_khz: 0,
                    bandwidth_mbps: 1,
                    standard: 2,
                    lanes: 3,
                    mst: 4,
                    dsc: 5,
                    trained: 105,
                    docked: 120,
                ],
            },
            PartId::Target(_) => configfs_attrs! {
                container: Group<Part>,
                data: Part,
                attributes: [
                    type: 0,
                    link: 1,
                    sources: 2,
                    connected: 3,
                    name: 4,
                    size_mm: 5,
                    max_size: 6,
                    max_pixel_clock_khz: 7,
                    max_bpc: 8,
                    standard: 9,
                    flip_delay_ms: 10,
                    hdr: 11,
                    vrr: 12,
                    peak_nits: 13,
                    lanes: 14,
                    max_tmds_khz: 15,
                    max_frl_gbps: 16,
                    ycbcr422: 17,
                    ycbcr420: 18,
                    dsc: 19,
                    dsc_passthrough: 20,
                    dsc_slices: 21,
                    dsc_slice_khz: 22,
                    dsc_slice_width: 23,
                    dsc_max_bpc: 24,
                    dsc_max_pixel_clock_khz: 25,
                    dsc_max_width: 26,
                    makes_420: 27,
                    error: 101,
                    connector: 103,
                    path: 121,
                    short_modes: 107,
                    short_edid: 108,
                    tie: 110,
                    untie: 111,
                ],
                binary_attributes: [
                    modes: 0,
                    edid: 1,
                    capture: 104,
                    unplug_on_close: 112,
                ],
            },
        };
        Ok(Group::new(name.try_into()?, files, Ok(part)))
    }
}

/// The link or the target that a directory stands for.
#[derive(Clone, Copy)]
enum PartId {
    Link(Name),
    Target(usize),
}

impl PartId {
    /// Adds to the description what a directory called `name` stands for.
    fn add(instance: &mut Instance, name: &CStr) -> Result<Self, ChangeError> {
        let name = name.to_str().map_err(|_| ChangeError::NotText)?;
        let unknown = ChangeError::Directory(Excerpt::new(name));
        let description = instance.draft()?;
        match name.split_once('.') {
            Some(("link", name)) => Ok(Self::Link(description.add_link(name)?)),
            Some(("target", index)) => {
                let index = index.parse().map_err(|_| unknown)?;
                description.add_target(index)?;
                Ok(Self::Target(index))
            }
            _ => Err(unknown),
        }
    }
}

/// The directory of a link or a target, which is in the description for as long as this lives.
pub(crate) struct Part {
    instance: Arc<Mutex<Instance>>,
    id: PartId,
}

impl Part {
    /// Returns the running adapter, for work that is too long to do with the directory locked.
    fn outputs(&self) -> Result<Arc<Outputs>> {
        let instance = self.instance.lock();
        Ok(instance.device.as_ref().ok_or(ENODEV)?.outputs.clone())
    }

    fn target(&self) -> Result<usize> {
        match self.id {
            PartId::Target(index) => Ok(index),
            PartId::Link(_) => Err(EINVAL),
        }
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        let mut instance = self.instance.lock();
        // configfs gives no way to refuse an `rmdir`, and the device cannot lose a part.
        instance.device = None;
        match self.id {
            PartId::Link(name) => instance.description.remove_link(name),
            PartId::Target(index) => instance.description.remove_target(index),
        }
    }
}

#[vtable]
impl<const ID: u64> AttributeOperations<ID> for Part {
    type Data = Self;

    fn show(part: &Self, page: &mut Page) -> Result<usize> {
        let instance = part.instance.lock();
        let labels = instance.device.as_ref().map(|device| &device.labels);
        show(page, |out| match (part.id, ID) {
            (PartId::Link(name), TRAINED) => instance.show_trained(name, out),
            (PartId::Link(name), DOCKED) => {
                description::show(out, instance.is_docked(name).map(u8::from))
            }
            (PartId::Link(name), _) => {
                let key = LinkKey::from_index(ID as u8).ok_or(fmt::Error)?;
                instance.description.show_link(name, key, out)
            }
            (PartId::Target(_), SHORT_MODES | SHORT_EDID | UNTIE) => Ok(()),
            (PartId::Target(index), TIE) => {
                description::show(out, instance.ties().and_then(|ties| ties.user(index)))
            }
            (PartId::Target(index), ERROR) => {
                description::show(out, instance.target_errors.get(index).copied().flatten())
            }
            (PartId::Target(index), CONNECTOR) => {
                let target = TargetId::from_index(index);
                let labels = labels.filter(|labels| labels.connector_id(target).is_some());
                description::show(out, labels.map(|labels| labels.connector(target)))
            }
            (PartId::Target(index), PATH) => {
                let target = TargetId::from_index(index);
                description::show(out, labels.and_then(|labels| labels.mst_path(target)))
            }
            (PartId::Target(index), _) => {
                let key = TargetKey::from_index(ID as u8).ok_or(fmt::Error)?;
                instance.description.show_target(index, key, out)
            }
        })
    }

    fn store(part: &Self, page: &[u8]) -> Result {
        if matches!(ID, ERROR | CONNECTOR | PATH) {
            return Err(EACCES);
        }
        let mut instance = part.instance.lock();
        instance.change(part.target().ok(), |instance| match (part.id, ID) {
            (PartId::Link(name), TRAINED) => instance.train(name, text(page)?),
            (PartId::Link(name), DOCKED) => instance.set_docked(name, text(page)?),
            (PartId::Link(name), _) => {
                let key = LinkKey::from_index(ID as u8).ok_or(EINVAL)?;
                Ok(instance
                    .draft()?
                    .set_link(name.as_str(), key, text(page)?)?)
            }
            (PartId::Target(index), SHORT_MODES) => {
                instance.set_short_file(index, FileKey::Modes, page)
            }
            (PartId::Target(index), SHORT_EDID) => {
                instance.set_short_file(index, FileKey::Edid, page)
            }
            (PartId::Target(index), TIE) => instance.tie(index, text(page)?),
            (PartId::Target(index), UNTIE) => {
                instance.untie(index, page);
                Ok(())
            }
            (PartId::Target(index), _) => {
                let key = TargetKey::from_index(ID as u8).ok_or(EINVAL)?;
                instance.set_target(index, key, text(page)?)
            }
        })
    }
}

/// Implements the file that holds `$key`.
macro_rules! monitor_file {
    ($key:expr) => {
        #[vtable]
        impl BinaryAttributeOperations<{ $key.index() as u64 }> for Part {
            const MAX_SIZE: usize = MAX_FILE_SIZE;

            fn size(&self) -> Result<usize> {
                let instance = self.instance.lock();
                let len = instance.description.file(self.target()?, $key).len();
                instance.viewers.ledger.begin_read(len)?;
                Ok(len)
            }

            fn read(&self, mut snapshot: Snapshot<'_>) -> Result {
                let instance = self.instance.lock();
                instance.viewers.ledger.keep_read(&snapshot)?;
                let buffer = snapshot.bytes();
                let file = instance.description.file(self.target()?, $key);
                if file.len() != buffer.len() {
                    return Err(EAGAIN);
                }
                buffer.copy_from_slice(file);
                Ok(())
            }

            fn write(&self, file: &[u8]) {
                // An error stays in `error`, and comes up again when the monitor is plugged in.
                let _ = self.instance.lock().change(self.target().ok(), |instance| {
                    Ok(instance.description.set_file(self.target()?, $key, file)?)
                });
            }
        }
    };
}

monitor_file!(FileKey::Modes);
monitor_file!(FileKey::Edid);

#[vtable]
impl BinaryAttributeOperations<UNPLUG_ON_CLOSE> for Part {
    const MAX_SIZE: usize = MAX_TOKEN_FILE_SIZE;

    fn size(&self) -> Result<usize> {
        Ok(0)
    }

    fn read(&self, _snapshot: Snapshot<'_>) -> Result {
        Ok(())
    }

    fn write(&self, token: &[u8]) {
        if let Ok(index) = self.target() {
            // An unplug fails only for a target that the adapter lacks.
            let _ = self.instance.lock().release(index, token);
        }
    }
}

#[vtable]
impl BinaryAttributeOperations<CAPTURE> for Part {
    const MAX_SIZE: usize = super::capture::MAX_LEN;

    fn size(&self) -> Result<usize> {
        let viewers = self.instance.lock().viewers.clone();
        Viewers::admit_file_user(&viewers)?;
        let target = TargetId::from_index(self.target()?);
        let len = self.outputs()?.capture_len(target)?;
        viewers.ledger.begin_read(len)?;
        Ok(len)
    }

    fn read(&self, mut snapshot: Snapshot<'_>) -> Result {
        let viewers = self.instance.lock().viewers.clone();
        viewers.ledger.keep_read(&snapshot)?;
        let permit = Viewers::admit_file_user(&viewers)?;
        let target = TargetId::from_index(self.target()?);
        self.outputs()?.capture(target, &permit, snapshot.bytes())
    }
}
