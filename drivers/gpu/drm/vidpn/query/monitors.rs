// SPDX-License-Identifier: GPL-2.0

//! The records that describe a monitor beyond its modes: its descriptors, its ranges and its tile.

use super::{
    records,
    transfer::OutArray,
    Error,
    Snapshot, //
};
use crate::network::{
    DescriptorKind,
    FrequencyRange,
    Monitor,
    Span, //
};

fn range_record(connector_id: u32, descriptor: u32, range: &FrequencyRange) -> records::Range {
    let ends = |span: Span| [span.min, span.max];
    let size = range.max_size.unwrap_or_default();
    records::Range {
        connector_id,
        descriptor,
        refresh: ends(range.refresh_hz),
        line_rate: range.line_khz.map_or([0; 2], ends),
        max_clock: range.max_clock_khz.unwrap_or(0),
        max_size: [size.width, size.height],
    }
}

/// The output arrays that describe monitors.
pub(super) struct MonitorArrays<'a> {
    pub(super) descriptors: OutArray<'a, records::Descriptor>,
    pub(super) ranges: OutArray<'a, records::Range>,
    pub(super) tiles: OutArray<'a, records::Tile>,
}

impl MonitorArrays<'_> {
    /// Writes the records of `monitor`, unless the caller may not see its connector.
    #[inline(never)]
    pub(super) fn put(&mut self, snapshot: &Snapshot<'_>, monitor: &Monitor) -> Result<(), Error> {
        let connector_id = snapshot.connector_id(monitor.target());
        if connector_id == 0 {
            return Ok(());
        }
        for descriptor in monitor.descriptors.iter() {
            self.descriptors.push(&records::Descriptor {
                connector_id,
                kind: match descriptor.kind {
                    DescriptorKind::Base => records::DESCRIPTOR_EDID,
                    DescriptorKind::Cta => records::DESCRIPTOR_CTA,
                    DescriptorKind::DisplayId => records::DESCRIPTOR_DISPLAYID,
                    DescriptorKind::BlockMap => records::DESCRIPTOR_BLOCK_MAP,
                    DescriptorKind::Other => records::DESCRIPTOR_OTHER,
                },
                version: descriptor.version.map(u16::from),
            })?;
        }
        for (descriptor, range) in monitor.ranges() {
            let record = range_record(connector_id, *descriptor as u32, range);
            self.ranges.push(&record)?;
        }
        if let Some(range) = monitor.accepted_range() {
            let record = range_record(connector_id, records::RANGE_ACCEPTED, &range);
            self.ranges.push(&record)?;
        }
        let Some(tile) = monitor.tile else {
            return Ok(());
        };
        let main = monitor.tile_group().map(|group| group.main);
        self.tiles.push(&records::Tile {
            connector_id,
            main_id: main.map_or(0, |main| snapshot.connector_id(main)),
            grid: tile.grid.map(u16::from),
            place: tile.place.map(u16::from),
            size: [tile.size.width, tile.size.height],
        })
    }
}
