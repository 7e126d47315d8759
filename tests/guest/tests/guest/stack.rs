// SPDX-License-Identifier: GPL-2.0

//! How much of the kernel's stack the module can take, from its machine code.
//!
//! A guest shows an overflow only if an interrupt comes at the deepest point, which is rare. Calls
//! through pointers and calls into the kernel are not followed, and the rest of the stack is theirs.
//! The exception is the console, which calls the module back.

use std::{collections::HashMap, process::Command};
use vidpn_guest::*;

/// The most that one chain of calls may take, of a stack of 16 KiB.
const MAX_BYTES: u64 = 13_500;

/// The kernel's functions in which the console probes or sets modes.
const CONSOLE: [&str; 3] = [
    "drm_client_setup",
    "drm_client_dev_unregister",
    "drm_kms_helper_hotplug_event",
];

/// Parts of the mangled names of the hooks that it then calls.
const HOOKS: [&str; 3] = ["10fill_modes", "5check8callback", "6commit8callback"];

/// What the kernel's own frames take in between, as in Linux 7.3 from `drm_client_setup` on.
const CONSOLE_BYTES: u64 = 1_400;

/// A function sets its frame up within so many instructions.
const PROLOGUE_LEN: usize = 30;

pub fn tests() -> Vec<Test> {
    tests![no_chain_of_calls_takes_too_much_of_the_stack]
}

/// A function's section, and its offset in that.
type Place<'a> = (&'a str, u64);

struct Function<'a> {
    name: &'a str,
    frame_bytes: u64,
    /// The symbols that it calls, each with an offset. A section's name is a symbol too.
    calls: Vec<Place<'a>>,
}

struct Module<'a> {
    functions: HashMap<Place<'a>, Function<'a>>,
    symbols: HashMap<&'a str, Place<'a>>,
}

fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text.trim().trim_start_matches("0x"), 16).ok()
}

/// Returns what a call leads to, from a relocation such as `.text+0x1c` or `memcpy-0x4`.
fn relocated(line: &str) -> Option<Place<'_>> {
    // The operand counts from the end of its own four bytes.
    let symbol = line.split_once("R_X86_64_")?.1.split_whitespace().nth(1)?;
    match symbol.split_once('+') {
        Some((symbol, addend)) => Some((symbol, hex(addend)? + 4)),
        None => Some((symbol.strip_suffix("-0x4")?, 0)),
    }
}

impl<'a> Function<'a> {
    fn parse(name: &'a str, section: &'a str, lines: &[&'a str]) -> Self {
        let mut function = Self {
            name,
            // The return address.
            frame_bytes: 8,
            calls: Vec::new(),
        };
        for (index, line) in lines.iter().enumerate() {
            let mut fields = line.split('\t').skip(1);
            let operation = fields.next().unwrap_or_default();
            let operands = fields.next().unwrap_or_default();
            match operation {
                "pushq" if index < PROLOGUE_LEN => function.frame_bytes += 8,
                "subq" if index < PROLOGUE_LEN => {
                    let size = operands.split_once(", %rsp");
                    let size = size.and_then(|(size, _)| hex(size.strip_prefix('$')?));
                    function.frame_bytes += size.unwrap_or(0);
                }
                "callq" | "jmp" => {
                    let local = || Some((section, hex(operands.split(' ').next()?)?));
                    let next = lines.get(index + 1).copied().unwrap_or_default();
                    let is_relocated = next.contains("R_X86_64_");
                    let callee = if is_relocated {
                        relocated(next)
                    } else {
                        local()
                    };
                    function.calls.extend(callee);
                }
                _ => {}
            }
        }
        function
    }
}

impl<'a> Module<'a> {
    fn parse(listing: &'a str) -> Self {
        let mut functions = HashMap::new();
        let mut section = "";
        for paragraph in listing.split("\n\n") {
            let lines = Vec::from_iter(paragraph.lines());
            let heading = lines.first().copied().unwrap_or_default();
            if let Some(name) = heading.strip_prefix("Disassembly of section ") {
                section = name.trim_end_matches(':');
            } else if let Some((offset, name)) = heading.split_once(" <") {
                let function = Function::parse(name.trim_end_matches(">:"), section, &lines[1..]);
                functions.extend(hex(offset).map(|offset| ((section, offset), function)));
            }
        }
        let is_hook = |name: &str| HOOKS.iter().any(|hook| name.contains(hook));
        let hooks = functions.iter().filter(|(_, f)| is_hook(f.name));
        let hooks = Vec::from_iter(hooks.map(|(&place, _)| place));
        assert!(hooks.len() >= HOOKS.len(), "a hook has another name");
        for name in CONSOLE {
            let function = Function {
                name,
                frame_bytes: CONSOLE_BYTES,
                calls: hooks.clone(),
            };
            functions.insert((name, 0), function);
        }
        let symbols = functions
            .iter()
            .map(|(&place, f)| (f.name, place))
            .collect();
        Self { functions, symbols }
    }

    /// Returns the bytes of the deepest chain that starts at `place`. `known` gets them for each
    /// function, with the next of its chain.
    fn depth(
        &self,
        place: Place<'a>,
        known: &mut HashMap<Place<'a>, (u64, Option<Place<'a>>)>,
    ) -> u64 {
        // A panic ends the task anyway.
        let function = self.functions.get(&place);
        let Some(function) = function.filter(|function| !function.name.contains("9panicking"))
        else {
            return 0;
        };
        if let Some(&(bytes, _)) = known.get(&place) {
            return bytes;
        }
        // With this, a function that is called again below itself counts once.
        known.insert(place, (0, None));
        let resolve = |call: &Place<'a>| *self.symbols.get(call.0).unwrap_or(call);
        let callees = function.calls.iter().map(resolve);
        let deepest = callees
            .map(|callee| (self.depth(callee, known), callee))
            .max();
        let deepest = deepest.filter(|&(bytes, _)| bytes > 0);
        let bytes = function.frame_bytes + deepest.map_or(0, |(bytes, _)| bytes);
        known.insert(place, (bytes, deepest.map(|(_, callee)| callee)));
        bytes
    }
}

fn no_chain_of_calls_takes_too_much_of_the_stack() -> Result<()> {
    if kernel_has("KASAN")? {
        return skip("KASAN has larger frames, and a larger stack");
    }
    let listing = Command::new("llvm-objdump")
        .args([
            "--disassemble",
            "--reloc",
            "--no-show-raw-insn",
            "--print-imm-hex",
        ])
        .arg(built("modules/vidpn.ko")?)
        .output()
        .context("cannot run llvm-objdump")?;
    let listing = String::from_utf8(listing.stdout)?;
    let module = Module::parse(&listing);

    let mut known = HashMap::new();
    let depths = module
        .functions
        .keys()
        .map(|&place| (module.depth(place, &mut known), place));
    let (bytes, start) = depths.max().context("the module has no function")?;
    let chain = std::iter::successors(Some(start), |place| known[place].1);
    let chain = Vec::from_iter(chain.map(|place| {
        let function = &module.functions[&place];
        format!("{:6} {}", function.frame_bytes, function.name)
    }));
    let report = format!(
        "the deepest chain takes {bytes} bytes:\n{}",
        chain.join("\n")
    );
    println!("{report}");
    // Far less would mean that the listing has not been understood.
    ensure!((MAX_BYTES / 3..=MAX_BYTES).contains(&bytes), "{report}");
    Ok(())
}
