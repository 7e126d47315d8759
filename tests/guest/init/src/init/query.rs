// SPDX-License-Identifier: GPL-2.0

//! The driver's query ioctl, as a compositor would ask it for a plain desktop.

use rustix::ioctl::{ioctl, opcode, Opcode, Updater};
use std::io;
use std::os::fd::BorrowedFd;
use vidpn_guest_init::card::Mode;
use vidpn_guest_init::picture::Format;
use vidpn_guest_init::protocol::Path;
use vidpn_guest_init::records::{self, Array, Describe, Query, Record, TargetMode, Timing};

const QUERY: Opcode =
    opcode::read_write::<Query>(b'd', (drm_ffi::DRM_COMMAND_BASE + records::QUERY) as u8);
const DESCRIBE: Opcode =
    opcode::read_write::<Describe>(b'd', (drm_ffi::DRM_COMMAND_BASE + records::DESCRIBE) as u8);
const MODES_A_MONITOR: usize = 256;

/// Which modes work on some paths, with room for the answer.
pub struct Question {
    paths: Vec<records::Path>,
    modes: Vec<TargetMode>,
}

fn array<T>(records: &mut [T]) -> Array {
    Array {
        pointer: records.as_mut_ptr().expose_provenance() as u64,
        count: records.len() as u32,
        stride: size_of::<T>() as u32,
    }
}

/// Returns the ids of the connectors that a card has now, in the order of their targets.
#[allow(unsafe_code)]
pub fn connectors(card: BorrowedFd<'_>) -> io::Result<Vec<u32>> {
    let mut targets = vec![records::Target::blank(); records::MAX_PATHS as usize];
    let mut describe = Describe {
        version: records::VERSION,
        targets: array(&mut targets),
        ..Record::blank()
    };
    // SAFETY: The opcode is that of `Describe`, whose array is borrowed until the call returns.
    unsafe { ioctl(card, Updater::<DESCRIBE, Describe>::new(&mut describe)) }?;
    let found = targets.iter().take(describe.targets.count as usize);
    Ok(found.map(|target| target.connector_id).collect())
}

impl Question {
    pub fn new(paths: &[Path]) -> Self {
        let path = |&(connector_id, mode): &Path| records::Path {
            connector_id,
            pins: records::PIN_FORMAT
                | records::PIN_SCALING
                | records::PIN_ROTATION
                | mode.map_or(0, |_| records::PIN_TIMING),
            timing: mode.map_or(Timing::blank(), |mode| Timing {
                clock: mode.clock_khz,
                horizontal: mode.horizontal,
                vertical: mode.vertical,
                flags: mode.flags,
            }),
            format: Format::Xrgb8888.fourcc(),
            ..Record::blank()
        };
        Self {
            paths: paths.iter().map(path).collect(),
            modes: vec![Record::blank(); paths.len() * MODES_A_MONITOR],
        }
    }

    /// Names the CRTC of each path.
    pub fn on(mut self, crtcs: &[u32]) -> Self {
        for (path, &crtc) in self.paths.iter_mut().zip(crtcs) {
            path.crtc_id = crtc;
        }
        self
    }

    /// Gives each mode that works, with its connector. There are none if the paths do not.
    #[allow(unsafe_code)]
    pub fn ask(
        &mut self,
        card: BorrowedFd<'_>,
    ) -> io::Result<impl Iterator<Item = (u32, Mode)> + '_> {
        let mut query = Query {
            version: records::VERSION,
            flags: records::QUERY_ENUMERATE,
            paths: array(&mut self.paths),
            target_modes: array(&mut self.modes),
            ..Record::blank()
        };
        // SAFETY: The opcode is that of `Query`, whose arrays are borrowed until the call returns.
        unsafe { ioctl(card, Updater::<QUERY, Query>::new(&mut query)) }?;
        let found = self.modes.iter().take(query.target_modes.count as usize);
        Ok(found.map(|found| {
            let mode = Mode {
                clock_khz: found.timing.clock,
                horizontal: found.timing.horizontal,
                vertical: found.timing.vertical,
                flags: found.timing.flags,
                preferred: false,
            };
            (found.connector_id, mode)
        }))
    }
}
