// SPDX-License-Identifier: GPL-2.0

//! What an answer says of a network that works: its paths, their encodings, and what they use.

use super::{
    records,
    transfer::Output,
    Error,
    Snapshot, //
};
use crate::{
    network::{
        Network,
        TargetId, //
    },
    solver::Encodings, //
};

/// The arrays that describe such a network.
pub(super) struct Outcome<'a> {
    pub(super) paths: Output<'a, records::Path>,
    pub(super) usage: Output<'a, records::Usage>,
    pub(super) encodings: Output<'a, records::Encoding>,
}

impl Outcome<'_> {
    /// Gives the encodings and the usage of `network`, and with `paths` those too.
    #[inline(never)]
    pub(super) fn put(
        &mut self,
        snapshot: &Snapshot<'_>,
        network: &Network,
        paths: bool,
    ) -> Result<(), Error> {
        let encodings = snapshot.solver().encodings(network);
        if paths {
            snapshot.put_paths(network, &encodings, &mut self.paths)?;
        }
        self.put_encodings(snapshot, &encodings, 0)?;
        snapshot.put_usage(network, &encodings, &mut self.usage)
    }

    /// Gives `encodings`, each with `flags` added to its own.
    pub(super) fn put_encodings(
        &mut self,
        snapshot: &Snapshot<'_>,
        encodings: &Encodings,
        flags: u32,
    ) -> Result<(), Error> {
        for (target, encoding) in TargetId::all().zip(encodings) {
            if let Some(encoding) = encoding {
                self.encodings.push(&records::Encoding {
                    connector_id: snapshot.connector_id(target),
                    flags: flags
                        + u32::from(encoding.subsampled) * records::ENCODING_420
                        + u32::from(encoding.compressed) * records::ENCODING_DSC,
                    bpc: encoding.bpc.into(),
                    bits_per_pixel: encoding.bits_per_pixel().into(),
                })?;
            }
        }
        Ok(())
    }
}
