// SPDX-License-Identifier: GPL-2.0

//! Damaged EDIDs, made up and real.

use crate::three_blocks;
use proptest::prelude::*;
use std::fs;
use vidpn_model::monitor::edid::{repair, Error, Finding, BLOCK_LEN};

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

fn seal(block: &mut [u8]) {
    block[BLOCK_LEN - 1] = sum(&block[..BLOCK_LEN - 1]).wrapping_neg();
}

/// Repairs `raw`, and checks that the result is sound.
fn repaired(raw: &[u8]) -> (Vec<u8>, Vec<Finding>) {
    let edid = repair(raw).unwrap();
    assert!(edid.bytes.chunks(BLOCK_LEN).all(|block| sum(block) == 0));
    let again = repair(&edid.bytes).unwrap();
    assert_eq!((&again.bytes, &again.findings[..]), (&edid.bytes, &[][..]));
    (edid.bytes.to_vec(), edid.findings.to_vec())
}

#[test]
fn a_wrong_checksum_costs_nothing_and_names_its_block() {
    for block in 0..3 {
        let mut raw = three_blocks();
        raw[block * BLOCK_LEN + 127] ^= 0x55;
        let (bytes, findings) = repaired(&raw);
        assert_eq!(bytes, three_blocks());
        assert_eq!(findings, [Finding::Checksum(block)]);
        assert!(findings[0].to_string().contains(&format!("block {block}")));
    }
}

#[test]
fn a_garbled_extension_is_left_out_and_the_next_is_kept() {
    let mut raw = three_blocks();
    raw[BLOCK_LEN + 20] ^= 0x55;
    let (bytes, findings) = repaired(&raw);
    assert_eq!(findings, [Finding::Dropped(1)]);
    assert_eq!(bytes[BLOCK_LEN..], raw[2 * BLOCK_LEN..]);
}

#[test]
fn a_wrong_checksum_inside_a_displayid_block_is_corrected() {
    let mut raw = three_blocks();
    let block = &mut raw[BLOCK_LEN..][..BLOCK_LEN];
    block[5 + usize::from(block[2])] ^= 0x55;
    seal(block);
    let findings = vec![Finding::Checksum(1)];
    assert_eq!(repaired(&raw), (three_blocks(), findings));
}

#[test]
fn a_slip_in_the_header_is_corrected() {
    let mut raw = three_blocks();
    raw[3] = 0;
    assert_eq!(repaired(&raw), (three_blocks(), vec![Finding::Header]));
}

#[test]
fn an_hdmi_override_of_the_block_count_is_honoured() {
    let mut raw = three_blocks();
    let mut cta = [0; BLOCK_LEN];
    cta[..7].copy_from_slice(&[2, 3, 7, 0, 0xe2, 0x78, 3]);
    seal(&mut cta);
    raw.splice(BLOCK_LEN..BLOCK_LEN, cta);
    raw[126] = 1;
    seal(&mut raw);
    assert_eq!(repaired(&raw), (raw.clone(), vec![]));

    let (bytes, findings) = repaired(&raw[..3 * BLOCK_LEN]);
    assert_eq!(findings, [Finding::Missing { first: 3, last: 3 }]);
    assert_eq!((bytes[126], bytes[BLOCK_LEN + 6]), (1, 2));
}

#[test]
fn padding_is_no_finding() {
    let mut raw = three_blocks();
    raw.resize(1024, 0);
    assert_eq!(repaired(&raw), (three_blocks(), vec![]));
}

#[test]
fn what_is_no_edid_is_refused() {
    let mut raw = three_blocks();
    assert_eq!(repair(&raw[..100]).err(), Some(Error::TooShort(100)));
    assert_eq!(repair(&[0; 256]).err(), Some(Error::NoHeader));
    raw[18] = 2;
    assert_eq!(repair(&raw).err(), Some(Error::Version(2)));
}

#[test]
#[cfg_attr(not(real_monitors), ignore = "../shared/monitors is absent")]
fn real_monitors_keep_their_base_blocks_and_have_their_faults_named() {
    let mut count = 0;
    for entry in fs::read_dir(env!("REAL_MONITORS")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        let Some((kind, _)) = name.rsplit_once('-').filter(|_| name.ends_with(".bin")) else {
            continue;
        };
        let raw = fs::read(&path).unwrap();
        let (bytes, mut findings) = repaired(&raw);
        findings.retain(Finding::is_damage);
        assert_eq!(bytes[..126], raw[..126], "{name}");
        match (kind, &findings[..]) {
            ("bad-checksum", [Finding::Checksum(1) | Finding::Dropped(1)]) => {}
            ("missing-block", [Finding::Missing { first: 1, last: 1 }]) => {}
            ("bad-checksum" | "missing-block", _) | (_, [_, ..]) => panic!("{name}: {findings:?}"),
            ("extra-bytes", []) => assert_eq!(bytes, raw[..raw.len() / 2], "{name}"),
            (_, []) => assert_eq!(bytes, raw, "{name}"),
        }
        count += 1;
    }
    assert_ne!(count, 0);
}

proptest! {
    #[test]
    fn any_damage_past_the_version_is_repaired(
        len in BLOCK_LEN..600,
        damage in prop::collection::vec(
            (prop_oneof![19..600usize, 126..136usize], prop_oneof![any::<u8>(), 0..4u8]),
            0..12,
        ),
    ) {
        let mut raw = three_blocks();
        raw.resize(600, 0);
        for (offset, value) in damage {
            raw[offset] = value;
        }
        prop_assert!(repaired(&raw[..len]).0.len() <= len);
    }
}
