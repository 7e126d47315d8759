// SPDX-License-Identifier: GPL-2.0

//! Holds the C header to the Rust records, for 32-bit and 64-bit callers.

use std::{
    fmt::Display,
    io::Write,
    process::{Command, Stdio},
};
use vidpn_model::{
    network::{ColourBasis, ContentType, Limit, Rotation, Scaling, Unit},
    query::records::{CONSTANTS, LAYOUTS, UNLIMITED},
};

const HEADER: &str = include_str!("../../../../include/uapi/drm/vidpn_drm.h");

fn snake_case(name: &str) -> String {
    let parts = name.chars().map(|c| match c.is_uppercase() {
        true => format!("_{}", c.to_lowercase()),
        false => c.to_string(),
    });
    parts.collect()
}

/// Returns the names in the header of an enum's values, with their indices.
fn numbered(prefix: &str, values: &[impl Display]) -> Vec<(String, u64)> {
    let names = values.iter().map(|value| format!("{prefix}_{value}"));
    names.map(|name| name.to_uppercase()).zip(0..).collect()
}

fn constants() -> Vec<(String, u64)> {
    let units = Unit::ALL.iter().map(|unit| match unit {
        Unit::Millihertz => "millihz".to_owned(),
        other => other.name().replace('/', "_"),
    });
    let plain = CONSTANTS.iter().map(|&(name, n)| (name.into(), n.into()));
    plain
        .chain([("UNLIMITED".into(), UNLIMITED)])
        .chain(numbered("limit", Limit::ALL))
        .chain(numbered("unit", &units.collect::<Vec<_>>()))
        .chain(numbered("scaling", Scaling::ALL))
        .chain(numbered("rotation", Rotation::ALL))
        .chain(numbered("colour", ColourBasis::ALL))
        .chain(numbered("content", ContentType::ALL))
        .collect()
}

#[test]
fn every_offset_and_value_is_the_same_in_c_on_32_and_64_bits() {
    let mut facts = Vec::new();
    for (name, size, fields) in LAYOUTS {
        let name = format!("struct drm_vidpn{}", snake_case(name));
        facts.push(format!("sizeof({name}) == {size}"));
        for (field, offset) in *fields {
            facts.push(format!("__builtin_offsetof({name}, {field}) == {offset}"));
        }
    }
    for (name, value) in constants() {
        facts.push(format!("DRM_VIDPN_{name} == {value}ULL"));
    }
    let asserts = facts
        .iter()
        .map(|f| format!("_Static_assert({f}, \"\");\n"));
    compile(&asserts.collect::<String>());
}

/// Compiles `code` after the header, for both sizes of pointer.
fn compile(code: &str) {
    let source = format!("{HEADER}{code}");
    for target in ["i386-linux-gnu", "x86_64-linux-gnu"] {
        let mut clang = Command::new("clang")
            .args(["-target", target, "-fsyntax-only", "-ffreestanding"])
            .args(["-Wall", "-Werror", "-isystem/usr/include/drm"])
            .args(["-isystem/usr/include/x86_64-linux-gnu", "-xc", "-"])
            .stdin(Stdio::piped())
            .spawn()
            .expect("clang is needed");
        let input = clang.stdin.take();
        input.unwrap().write_all(source.as_bytes()).unwrap();
        assert!(clang.wait().unwrap().success(), "on {target}");
    }
}

#[test]
fn the_header_declares_nothing_that_the_driver_lacks() {
    let known = constants();
    for line in HEADER.lines() {
        let declared = line.strip_prefix("#define DRM_VIDPN_");
        if let Some(rest) = declared.or(line.strip_prefix("\tDRM_VIDPN_")) {
            let name = rest.split_whitespace().next().unwrap();
            assert!(known.iter().any(|(known, _)| known == name), "{name}");
        }
    }
    assert_eq!(HEADER.matches("\nstruct drm_vidpn_").count(), LAYOUTS.len());
}

#[test]
fn the_manuals_example_compiles() {
    let page = include_str!("../../../../Documentation/gpu/vidpn/ioctl.rst");
    let (_, rest) = page.split_once(".. code-block:: c\n").unwrap();
    let lines = (rest.lines()).take_while(|line| line.is_empty() || line.starts_with(' '));
    let example = lines.collect::<Vec<_>>().join("\n");
    compile(&format!(
        "#include <drm_fourcc.h>
         #include <stdint.h>
         int drmIoctl(int fd, unsigned long request, void *argument);
         void err(int status, const char *format, ...), errx(int status, const char *format, ...);
         void example(int fd, __u32 left, __u32 right, struct drm_vidpn_timing chosen)
         {{{example}}}"
    ));
}
