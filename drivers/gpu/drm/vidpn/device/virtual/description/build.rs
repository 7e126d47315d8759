// SPDX-License-Identifier: GPL-2.0

//! Checks a description as a whole, and turns it into the solver's terms.

use super::{
    target::TargetSettings,
    AdapterKey,
    Description,
    Error,
    Name,
    Place,
    Problem,
    TargetKey,
    TARGETS, //
};
use crate::{
    monitor::{
        Standards,
        VirtualMonitor, //
    },
    network::{
        self,
        Capabilities,
        CapabilityError,
        LinkId,
        ListKind,
        SourceId,
        MAX_TARGETS, //
    }, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

const DEFAULT_OVERLAYS_A_SOURCE: u8 = 2;

/// All that it takes to create a virtual adapter.
#[derive(Debug)]
pub struct Blueprint {
    /// What it can do.
    pub capabilities: Capabilities,
    /// Which modes its connectors list, if the description says.
    pub mode_list: Option<ListKind>,
    /// The names of its links, by id.
    pub links: KVec<Name>,
    /// The monitors that are plugged in, by target.
    pub monitors: KVec<Option<VirtualMonitor>>,
    /// How late flips are, by target.
    pub flip_delays_ms: [u32; MAX_TARGETS],
}

fn no_memory(error: AllocError) -> Error {
    Problem::from(error).at(Place::Adapter, TARGETS)
}

impl Description {
    /// Checks the whole description, monitors that are not plugged in included.
    pub fn build(&self, standards: &impl Standards) -> Result<Blueprint, Error> {
        let mut adapter = Blueprint {
            capabilities: self.shared_capabilities()?,
            mode_list: self.settings.mode_list,
            links: KVec::new(),
            monitors: KVec::new(),
            flip_delays_ms: [0; MAX_TARGETS],
        };
        let capabilities = &mut adapter.capabilities;
        for link in self.links.iter() {
            adapter
                .links
                .push(link.name, GFP_KERNEL)
                .map_err(no_memory)?;
            let link = link.build(self.count_targets_on(link.name))?;
            let links = &mut capabilities.links;
            links.push(link, GFP_KERNEL).map_err(no_memory)?;
        }
        for index in 0..self.targets.len().max(1) {
            let target = self.target(index)?;
            let wiring = self.wiring(target, capabilities.sources)?;
            let targets = &mut capabilities.targets;
            targets.push(wiring, GFP_KERNEL).map_err(no_memory)?;

            adapter.flip_delays_ms[index] = target.flip_delay_ms;
            let monitor = self.monitor(index, standards)?;
            let (monitors, plugged) = (&mut adapter.monitors, target.connected.then_some(monitor));
            monitors.push(plugged, GFP_KERNEL).map_err(no_memory)?;
        }
        capabilities.validate().map_err(|error| {
            let key = match error {
                CapabilityError::OutOfRange { key, .. } if key.starts_with("min_") => "min_size",
                CapabilityError::OutOfRange { key, .. } => key,
                _ => "limits",
            };
            Problem::Capabilities(error).at(Place::Adapter, key)
        })?;
        Ok(adapter)
    }

    /// Returns the monitor that is described on a target, plugged in or not.
    pub fn monitor(
        &self,
        index: usize,
        standards: &impl Standards,
    ) -> Result<VirtualMonitor, Error> {
        self.target(index)?
            .monitor(&self.name, self.plain_blanking(index), standards)
    }

    /// Returns the capabilities, less links and targets.
    fn shared_capabilities(&self) -> Result<Capabilities, Error> {
        let given = &self.settings.caps;
        let sources = self.settings.sources.unwrap_or(self.targets.len() as u8);
        let mut capabilities = Capabilities {
            sources,
            targets: KVec::new(),
            links: KVec::new(),
            multisampling: KVec::new(),
            cursor: given.cursor.map(|size| size.clipped_to(given.max_size)),
            ..*given
        };
        capabilities
            .multisampling
            .extend_from_slice(&given.multisampling, GFP_KERNEL)
            .map_err(no_memory)?;

        let room = capabilities.max_overlays();
        let default = room.min(sources * DEFAULT_OVERLAYS_A_SOURCE);
        capabilities.overlays = self.settings.overlays.unwrap_or(default);
        if capabilities.overlays > room {
            let key = AdapterKey::Overlays.name();
            return Err(Problem::TooManyOverlays { room }.at(Place::Adapter, key));
        }
        Ok(capabilities)
    }

    /// Resolves the link and the sources that `target` names.
    fn wiring(&self, target: &TargetSettings, sources: u8) -> Result<network::Target, Error> {
        let mut wiring = target.limits;
        if let Some(name) = target.link {
            let unknown = target.error(TargetKey::Link.name(), Problem::NoSuchLink(name));
            wiring.link = Some(LinkId::from_index(self.link_index(name).ok_or(unknown)?));
        }
        if let Some(reach) = target.sources {
            if let Some(source) = reach.iter().find(|&source| source >= SourceId(sources)) {
                let problem = Problem::NoSuchSource { source, sources };
                return Err(target.error(TargetKey::Sources.name(), problem));
            }
            wiring.sources = reach;
        }
        Ok(wiring)
    }
}
