// SPDX-License-Identifier: GPL-2.0

//! Links and encodings, as reports give them.

use crate::backend::adapter::optional_text;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::{self, Sampling, PLAIN_BPC},
    query::{records, Text},
};

/// A link as it is trained now.
#[derive(Serialize)]
pub struct Link {
    name: String,
    /// `None` if it has raw limits.
    pub standard: Option<String>,
    /// `None` unless it is DisplayPort.
    pub lanes: Option<u32>,
    mst: bool,
    dsc: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    undocked: bool,
}

impl Link {
    pub fn new(record: &records::Link) -> Self {
        Self {
            name: Text(&record.name).to_string(),
            standard: optional_text(&record.standard),
            lanes: Some(record.lanes).filter(|&lanes| lanes != 0),
            mst: record.flags & records::LINK_MST != 0,
            dsc: record.flags & records::LINK_DSC != 0,
            undocked: record.flags & records::LINK_UNDOCKED != 0,
        }
    }
}

impl Display for Link {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Link {}: {}",
            self.name,
            self.standard.as_deref().unwrap_or("raw limits")
        )?;
        match self.lanes {
            None => {}
            Some(1) => f.write_str(", 1 lane")?,
            Some(lanes) => write!(f, ", {lanes} lanes")?,
        }
        f.write_str(if self.mst { ", MST" } else { "" })?;
        f.write_str(if self.dsc { ", DSC" } else { "" })?;
        f.write_str(if self.undocked { ", undocked" } else { "" })
    }
}

/// How a head's pixels cross its link.
#[derive(Clone, Copy, Serialize)]
pub struct Encoding {
    pub bpc: u8,
    ycbcr422: bool,
    ycbcr420: bool,
    dsc: bool,
    pub bits_per_pixel: u16,
}

impl Encoding {
    /// Returns that of one connector among `records`.
    pub fn find(records: &[records::Encoding], connector_id: u32) -> Option<Self> {
        let record = records
            .iter()
            .find(|record| record.connector_id == connector_id)?;
        Some(Self {
            bpc: record.bpc as u8,
            ycbcr422: record.flags & records::ENCODING_422 != 0,
            ycbcr420: record.flags & records::ENCODING_420 != 0,
            dsc: record.flags & records::ENCODING_DSC != 0,
            bits_per_pixel: record.bits_per_pixel,
        })
    }

    /// Returns the encoding where no link has a choice of one. A `bpc` of 0 stands for 8.
    pub fn fixed(bpc: u8, ycbcr420: bool) -> Self {
        let mut encoding = Self {
            bpc: if bpc == 0 { PLAIN_BPC } else { bpc },
            ycbcr422: false,
            ycbcr420,
            dsc: false,
            bits_per_pixel: 0,
        };
        encoding.bits_per_pixel = encoding.model().bits_per_pixel().into();
        encoding
    }

    /// Returns whether anything is given up: depth, colour, or what compression loses.
    pub fn is_reduced(self) -> bool {
        self.bpc < PLAIN_BPC || self.ycbcr420 || self.bits_per_pixel < u16::from(self.bpc) * 3
    }

    fn model(self) -> network::Encoding {
        network::Encoding {
            bpc: self.bpc,
            channels: 3,
            sampling: match (self.ycbcr422, self.ycbcr420) {
                (true, _) => Sampling::Ycbcr422,
                (_, true) => Sampling::Ycbcr420,
                _ => Sampling::Full,
            },
            compressed: self.dsc,
            is_hdmi: false,
            is_converted: false,
        }
    }
}

impl Display for Encoding {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.model().fmt(f)
    }
}
