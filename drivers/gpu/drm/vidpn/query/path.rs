// SPDX-License-Identifier: GPL-2.0

//! Paths and their pins, between records and a network.

use super::{
    index_of,
    records::{
        self,
        Record,
        PIN_FORMAT,
        PIN_REFLECTION,
        PIN_ROTATION,
        PIN_SCALING,
        PIN_SIZE,
        PIN_TIMING, //
    },
    require,
    Error,
    Snapshot, //
};
use crate::network::{
    self,
    prelude::*,
    try_collect,
    ColourBasis,
    ContentType,
    DEEPEST_BPC,
    PLAIN_BPC, //
};

impl records::Path {
    /// Pins the target's mode.
    pub fn pin_timing(&mut self, signal: Signal) {
        self.pins |= PIN_TIMING;
        self.timing = signal.into();
    }

    /// Pins the source's format, and perhaps its size.
    pub fn pin_picture(&mut self, format: Format, size: Option<Size>) {
        self.pins |= PIN_FORMAT;
        self.format = format.fourcc();
        if let Some(size) = size {
            self.pins |= PIN_SIZE;
            self.width = size.width;
            self.height = size.height;
        }
    }

    /// Pins whichever of the scaling and the rotation is given.
    pub fn pin_transform(&mut self, scaling: Option<Scaling>, rotation: Option<Rotation>) {
        if let Some(scaling) = scaling {
            self.pins |= PIN_SCALING;
            self.scaling = scaling.index();
        }
        if let Some(rotation) = rotation {
            self.pins |= PIN_ROTATION;
            self.rotation = rotation.index();
        }
    }

    /// Returns what is pinned, if the record is well formed.
    pub fn pinned(&self) -> Result<Pins, Error> {
        fn field<T>(pinned: u32, value: Option<T>) -> Result<Option<T>, Error> {
            (pinned != 0)
                .then(|| value.ok_or(Error::Invalid))
                .transpose()
        }

        let rotation = Rotation::from_index(self.rotation);
        let pins = Pins {
            signal: field(self.pins & PIN_TIMING, self.timing.try_into().ok())?,
            format: field(self.pins & PIN_FORMAT, Format::from_fourcc(self.format))?,
            size: (self.pins & PIN_SIZE != 0).then_some(Size::new(self.width, self.height)),
            scaling: field(self.pins & PIN_SCALING, Scaling::from_index(self.scaling))?,
            rotation: field(self.pins & PIN_ROTATION, rotation)?,
        };
        // The record is well formed if encoding the pins again gives the same record. That rules
        // out an unknown pin, a size with no format, padding, and a value in a field that is not
        // pinned.
        let mut again = Self {
            connector_id: self.connector_id,
            crtc_id: self.crtc_id,
            pins: self.pins & PIN_REFLECTION,
            gamma_size: self.gamma_size,
            importance: self.importance,
            bpc: self.bpc,
            colour: self.colour,
            content: self.content,
            ..Self::blank()
        };
        pins.apply_to(&mut again);
        require(again == *self).map(|()| pins)
    }
}

/// What a path record pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pins {
    /// The target's mode.
    pub signal: Option<Signal>,
    /// The source's format.
    pub format: Option<Format>,
    /// The source's size.
    pub size: Option<Size>,
    /// The scaling.
    pub scaling: Option<Scaling>,
    /// The rotation.
    pub rotation: Option<Rotation>,
}

impl Pins {
    pub(super) fn apply_to(&self, record: &mut records::Path) {
        if let Some(signal) = self.signal {
            record.pin_timing(signal);
        }
        if let Some(format) = self.format {
            record.pin_picture(format, self.size);
        }
        record.pin_transform(self.scaling, self.rotation);
    }
}

/// The paths of a query, well formed but not yet known to make a topology.
pub(super) struct Topology {
    paths: KVec<(Path, Pins)>,
    /// Whether the caller left the sources to the driver.
    unrouted: bool,
}

impl Topology {
    pub(super) fn decode(
        snapshot: &Snapshot<'_>,
        records: impl Iterator<Item = Result<records::Path, Error>>,
    ) -> Result<Self, Error> {
        let mut paths = KVec::new();
        let mut unrouted = None;
        for record in records {
            let record = record?;
            require(*unrouted.get_or_insert(record.crtc_id == 0) == (record.crtc_id == 0))?;
            let pins = record.pinned()?;
            let source = match record.crtc_id {
                0 => SourceId(0),
                id => index_of(snapshot.crtc_ids, id)?,
            };
            let target = index_of(snapshot.connector_ids, record.connector_id)?;
            // A depth of 0 is 8 bits, or more where a link with a standard has room.
            let asked_bpc = Some(record.bpc).filter(|&bpc| bpc != 0);
            let can_deepen = snapshot.capabilities.has_standard(target);
            let best_bpc = if can_deepen { DEEPEST_BPC } else { PLAIN_BPC };
            let path = Path {
                source,
                target,
                bpc: asked_bpc.unwrap_or(PLAIN_BPC),
                best_bpc: asked_bpc.is_none().then_some(best_bpc),
                importance: record.importance,
                scaling: pins.scaling,
                rotation: pins.rotation,
                reflected: record.pins & PIN_REFLECTION != 0,
                colour: ColourBasis::from_index(record.colour).ok_or(Error::Invalid)?,

                content: ContentType::from_index(record.content).ok_or(Error::Invalid)?,
                gamma_size: record.gamma_size,
            };
            paths.push((path, pins), GFP_KERNEL)?;
        }
        let unrouted = unrouted.unwrap_or(false);
        Ok(Self { paths, unrouted })
    }

    pub(super) fn targets(&self) -> Set<TargetId> {
        self.paths.iter().map(|(path, _)| path.target).collect()
    }

    /// Leaves out the paths of `targets`, and returns whether there was one.
    pub(super) fn remove(&mut self, targets: Set<TargetId>) -> bool {
        let before = self.paths.len();
        self.paths
            .retain(|(path, _)| !targets.contains(path.target));
        self.paths.len() < before
    }

    /// Returns the paths as a network, with their pins.
    pub(super) fn network(&self, snapshot: &Snapshot<'_>) -> Result<Network, network::Error> {
        let unrouted = self.paths.iter().filter(|_| self.unrouted);
        let heads = try_collect(unrouted.map(|(path, _)| (path.target, None)))?;
        let routed = Network::desktops(snapshot.capabilities, &heads)?;

        let mut network = Network::new();
        for &(path, pins) in self.paths.iter() {
            let source = routed.path(path.target).unwrap_or(&path).source;
            network.add_path(Path { source, ..path })?;
            if let Some(signal) = pins.signal {
                network.pin_target(path.target, signal)?;
            }
            if let Some(format) = pins.format {
                if !self.unrouted {
                    self.check_clones(&path, &pins)?;
                }
                network.pin_format(source, format)?;
                if let Some(size) = pins.size {
                    network.pin_source(source, SourceMode { size, format })?;
                }
            }
        }
        Ok(network)
    }

    /// Checks that no other path pins another picture on the same source.
    fn check_clones(&self, path: &Path, pins: &Pins) -> Result<(), Refusal> {
        fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.zip(b).is_some_and(|(a, b)| a != b)
        }

        let mut clones = self.paths.iter().filter(|(p, _)| p.source == path.source);
        let clash =
            clones.find(|(_, p)| differ(p.format, pins.format) || differ(p.size, pins.size));
        match clash {
            Some((other, _)) => Err(Refusal::rule(Limit::CloneMismatch, other.target)),
            None => Ok(()),
        }
    }
}
