// SPDX-License-Identifier: GPL-2.0

//! The files under `/sys/kernel/config/vidpn`. See `Documentation/gpu/vidpn/configfs.rst`.
//!
//! The number of a file that holds a key of the description is that key's index.

use super::outputs::Outputs;
use super::{
    description::{
        AdapterKey,
        FileKey,
        LinkKey,
        Name,
        TargetKey, //
    },
    instance::{
        ChangeError,
        Instance, //
    }, //
};
use crate::{
    adapter::{
        Audience,
        Ledger, //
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

/// Room for the largest EDID as `edid-decode` prints it.
const MAX_FILE_SIZE: usize = 256 << 10;

/// Fills `page` with one line, or with nothing if `value` writes nothing.
fn show(page: &mut Page, value: impl FnOnce(&mut dyn Write) -> fmt::Result) -> Result<usize> {
    let mut out = Formatter::new(page);
    value(&mut out)?;
    if out.bytes_written() > 0 {
        writeln!(out)?;
    }
    Ok(out.bytes_written())
}

/// Passes the text in `page` to `set`.
fn store(
    instance: &Mutex<Instance>,
    target: Option<usize>,
    page: &[u8],
    set: impl FnOnce(&mut Instance, &str) -> Result<(), ChangeError>,
) -> Result {
    let text = core::str::from_utf8(page).map_err(|_| ChangeError::NotText);
    instance
        .lock()
        .change(target, |instance| set(instance, text?))
}

/// The top directory, in which each directory is an adapter.
pub(crate) struct Root {
    ledger: Arc<Ledger>,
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
        Subsystem::new(c"vidpn", files, Ledger::new().map(|ledger| Self { ledger }))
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
                enabled: 100,
                error: 101,
                card: 102,
                group: 106,
            ],
        };
        let audience = Audience::new(self.ledger.clone())?;
        // There is no `error` file yet to hold the reason.
        let instance = Instance::new(name.to_str().map_err(|_| EINVAL)?, audience)
            .inspect_err(|error| pr_info!("{}\n", format_args!("{error}")))?;
        let adapter = AdapterDirectory(Arc::pin_init(new_mutex!(instance), GFP_KERNEL)?);
        Ok(Group::new(name.try_into()?, files, Ok(adapter)))
    }
}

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

/// An adapter's directory.
pub(crate) struct AdapterDirectory(Arc<Mutex<Instance>>);

#[vtable]
impl<const ID: u64> AttributeOperations<ID> for AdapterDirectory {
    type Data = Self;

    fn show(adapter: &Self, page: &mut Page) -> Result<usize> {
        let instance = adapter.0.lock();
        let key = AdapterKey::from_index(ID as u8);
        show(page, |out| {
            match (key, ID, &instance.device, &instance.error) {
                (Some(key), ..) => instance.description.show(key, out),
                (_, ENABLED, device, _) => write!(out, "{}", u8::from(device.is_some())),
                (_, CARD, Some(device), _) => device.show_card(out),
                (_, GROUP, ..) => instance
                    .audience
                    .group()
                    .map_or(Ok(()), |group| write!(out, "{group}")),
                (_, ERROR, _, Some(error)) => write!(out, "{error}"),
                _ => Ok(()),
            }
        })
    }

    fn store(adapter: &Self, page: &[u8]) -> Result {
        match (AdapterKey::from_index(ID as u8), ID) {
            (Some(key), _) => store(&adapter.0, None, page, |i, text| {
                Ok(i.draft()?.set(key, text)?)
            }),
            (_, ENABLED) => store(&adapter.0, None, page, Instance::set_enabled),
            (_, GROUP) => store(&adapter.0, None, page, Instance::set_group),
            _ => Err(EACCES),
        }
    }
}

#[vtable]
impl GroupOperations for AdapterDirectory {
    type Child = Part;

    fn make_group(&self, name: &CStr) -> Result<impl PinInit<Group<Part>, Error>> {
        // configfs holds a mutex that all adapters share. A plug or a removal can keep this one's for
        // long, but only while it is enabled, and then it takes no new part anyway.
        let (pause, patience) = (Delta::from_millis(2), Delta::from_millis(300));
        let instance =
            read_poll_timeout(|| Ok(self.0.try_lock()), Option::is_some, pause, patience);
        let id = (instance.ok().flatten().ok_or(EBUSY)?)
            .change(None, |instance| PartId::add(instance, name))?;
        let part = Part {
            instance: self.0.clone(),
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
                    error: 101,
                    connector: 103,
                    short_modes: 107,
                    short_edid: 108,
                ],
                binary_attributes: [
                    modes: 0,
                    edid: 1,
                    capture: 104,
                ],
            },
        };
        Ok(Group::new(name.try_into()?, files, Ok(part)))
    }
}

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
        Ok(self
            .instance
            .lock()
            .device
            .as_ref()
            .ok_or(ENODEV)?
            .outputs
            .clone())
    }

    fn audience(&self) -> Arc<Audience> {
        self.instance.lock().audience.clone()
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
        let description = &instance.description;
        match (part.id, ID, &instance.device) {
            (PartId::Link(name), TRAINED, _) => show(page, |out| instance.show_trained(name, out)),
            (PartId::Link(name), ..) => {
                let key = LinkKey::from_index(ID as u8).ok_or(EINVAL)?;
                show(page, |out| description.show_link(name, key, out))
            }
            (PartId::Target(index), ERROR, _) => match instance.target_errors.get(index) {
                Some(Some(error)) => show(page, |out| write!(out, "{error}")),
                _ => Ok(0),
            },
            (PartId::Target(_), SHORT_MODES | SHORT_EDID, _) => Ok(0),
            (PartId::Target(_), CONNECTOR, None) => Ok(0),
            (PartId::Target(index), CONNECTOR, Some(device)) => show(page, |out| {
                device.show_connector(TargetId::from_index(index), out)
            }),
            (PartId::Target(index), ..) => {
                let key = TargetKey::from_index(ID as u8).ok_or(EINVAL)?;
                show(page, |out| description.show_target(index, key, out))
            }
        }
    }

    fn store(part: &Self, page: &[u8]) -> Result {
        match part.id {
            PartId::Link(name) if ID == TRAINED => store(
                &part.instance,
                part.target().ok(),
                page,
                |instance, text| instance.train(name, text),
            ),
            PartId::Link(name) => {
                let key = LinkKey::from_index(ID as u8).ok_or(EACCES)?;
                store(
                    &part.instance,
                    part.target().ok(),
                    page,
                    |instance, text| Ok(instance.draft()?.set_link(name.as_str(), key, text)?),
                )
            }
            PartId::Target(index) if matches!(ID, SHORT_MODES | SHORT_EDID) => {
                let key = match ID {
                    SHORT_MODES => FileKey::Modes,
                    _ => FileKey::Edid,
                };
                let set = |instance: &mut Instance| instance.set_short_file(index, key, page);
                part.instance.lock().change(Some(index), set)
            }
            PartId::Target(index) => {
                let key = TargetKey::from_index(ID as u8).ok_or(EACCES)?;
                store(
                    &part.instance,
                    part.target().ok(),
                    page,
                    |instance, text| instance.set_target(index, key, text),
                )
            }
        }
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
                instance.audience.ledger.begin_read(len)?;
                Ok(len)
            }

            fn read(&self, mut snapshot: Snapshot<'_>) -> Result {
                let instance = self.instance.lock();
                instance.audience.ledger.keep_read(&snapshot)?;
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
impl BinaryAttributeOperations<CAPTURE> for Part {
    const MAX_SIZE: usize = super::capture::MAX_LEN;

    fn size(&self) -> Result<usize> {
        let audience = self.audience();
        Audience::admit_file_user(&audience)?;
        let len = self
            .outputs()?
            .capture_len(TargetId::from_index(self.target()?))?;
        audience.ledger.begin_read(len)?;
        Ok(len)
    }

    fn read(&self, mut snapshot: Snapshot<'_>) -> Result {
        let audience = self.audience();
        audience.ledger.keep_read(&snapshot)?;
        let pass = Audience::admit_file_user(&audience)?;
        let target = TargetId::from_index(self.target()?);
        self.outputs()?.capture(target, &pass, snapshot.bytes())
    }
}
