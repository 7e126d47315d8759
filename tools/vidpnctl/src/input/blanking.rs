// SPDX-License-Identifier: GPL-2.0

//! Whether refused modes would work with reduced blanking, which most monitors take.

use super::argument::{arguments, with_dark};
use crate::{backend::adapter::Adapter, output::join};
use anyhow::Result;
use vidpn_model::{
    monitor::{Blanking, Request},
    network::Signal,
    query::records::Path,
    standards::{is_reduced, whole_hz, Tables},
};

/// Returns `signal` with `blanking`, if that gives it a slower clock.
fn reduced(signal: Signal, blanking: Blanking) -> Option<Signal> {
    let request = Request {
        size: signal.size(),
        refresh_millihz: Some(whole_hz(&signal) * 1000),
        blanking,
    };
    // The first version differs from a timing that has its blanking only by the clock's steps.
    let is_new = blanking != Blanking::Reduced || !is_reduced(&signal);
    let reduced = request.signal(&Tables).ok();
    reduced.filter(|reduced| is_new && reduced.clock_khz < signal.clock_khz)
}

/// Returns a note with the heads that work in place of the refused `paths`, with the first version
/// of reduced blanking or else with the second.
pub fn hint(adapter: &Adapter, paths: &[Path]) -> Result<Option<String>> {
    for blanking in [Blanking::Reduced, Blanking::Reduced2] {
        let mut trial = paths.to_vec();
        for path in &mut trial {
            let has_standard = adapter.target_by_id(path.connector_id)?.has_standard();
            let signal = path.pinned().ok().and_then(|pins| pins.signal);
            let signal = signal.filter(|_| has_standard);
            if let Some(signal) = signal.and_then(|signal| reduced(signal, blanking)) {
                path.pin_timing(signal);
            }
        }
        if trial != paths && adapter.query(&trial, 0)?.reason.is_none() {
            let heads = with_dark(adapter, arguments(adapter, &trial)?, &[]);
            return Ok(Some(format!(
                "fits with reduced blanking, on a monitor that takes that: {}",
                join(heads, " ")
            )));
        }
    }
    Ok(None)
}
