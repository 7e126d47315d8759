// SPDX-License-Identifier: GPL-2.0

//! `capture`: saves what a virtual monitor shows, or waits until that matches a reference.

use super::options::Global;
use crate::{
    backend::{configfs::Directory, copy_error::NoPicture, port::Port, still::Still, watch::poll},
    input::{reference, spelling},
    output::{
        self,
        assertion::Assertion,
        cause::UNDOCKED,
        difference::{Comparison, Difference},
        done::Done,
        file,
    },
};
use anyhow::{ensure, Context, Result};
use clap::Args;
use image::RgbImage;
use serde::Serialize;
use std::{
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::Duration,
};

/// The extensions of pictures that a PNG would pass itself off as.
const OTHER_KINDS: &[&str] = &[
    "avif", "bmp", "gif", "heic", "jpeg", "jpg", "jxl", "pdf", "svg", "tif", "tiff", "webp",
];

/// The file that stands for standard output.
const STDOUT: &str = "-";

/// Save what a virtual monitor shows, or compare it with a reference (root or an allowed group)
#[derive(Args)]
#[command(after_help = "\
A reference may be up to 16384x16384. The picture of a difference has the pixels that differ in \
red, and by default goes to the current directory. FILE gets the last picture that was compared.

Examples:
  vidpnctl capture DP-2 screen.png
  vidpnctl capture DP-2 --compare screen.png --tolerance 2")]
pub struct Options {
    /// The connector, such as DP-2
    connector: String,

    /// The picture to write: a .png, a .ppm, or - for a PNG on standard output
    #[arg(value_name = "FILE", required_unless_present = "compare")]
    file: Option<PathBuf>,

    /// Wait until the picture matches this PNG or PPM, or else exit with 1; its transparent pixels match any
    #[arg(long, short, value_name = "REFERENCE")]
    compare: Option<PathBuf>,

    /// By how much of 255 a channel may differ in a pixel that matches
    #[arg(long, value_name = "LEVELS", default_value_t = 0, requires = "compare")]
    tolerance: u8,

    /// How many pixels need not match
    #[arg(long, value_name = "N", default_value_t = 0, requires = "compare")]
    max_pixels: u64,

    /// Where a mismatch leaves a picture of the difference [default: NAME.diff.png for a reference NAME.png]
    #[arg(long, value_name = "FILE", requires = "compare")]
    diff: Option<PathBuf>,

    /// How long to wait for a match; 0 looks once
    #[arg(long, short, value_name = "SECONDS", default_value = "10", value_parser = spelling::time::seconds, requires = "compare")]
    timeout: Duration,
}

/// A file that a picture is to be written to.
struct Destination<'a> {
    path: &'a Path,
    as_ppm: bool,
}

impl<'a> Destination<'a> {
    fn new(path: &'a Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default();
        let extension = extension.to_string_lossy().to_lowercase();
        ensure!(
            !OTHER_KINDS.contains(&extension.as_str()),
            "{}: expected a name that ends in .png or .ppm",
            path.display()
        );
        let as_ppm = ["ppm", "pnm"].contains(&extension.as_str());
        Ok(Self { path, as_ppm })
    }

    fn is_stdout(&self) -> bool {
        self.path == Path::new(STDOUT)
    }

    /// Returns whether writing to it would replace `other`.
    fn is(&self, other: &Path) -> bool {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        self.path == other || identity(self.path).is_some_and(|own| Some(own) == identity(other))
    }

    fn write(&self, picture: Still) -> Result<()> {
        if self.is_stdout() {
            let out = output::binary("name a file, or add a pipe")?;
            return output::ignore_broken_pipe(picture.save(out, false));
        }
        file::write_with(self.path, |out| picture.save(out, self.as_ppm))
    }
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let file = options.file.as_deref().map(Destination::new).transpose()?;
    match &options.compare {
        Some(reference) => compare(global, options, reference, file),
        None => save(global, &options.connector, &file.context("name a file")?),
    }
}

/// Saves the picture, and says so unless it goes to standard output.
fn save(global: &Global, connector: &str, file: &Destination<'_>) -> Result<bool> {
    let (target, connector) = Directory::find_target(global.device(), connector)?;
    ensure!(
        target.connector().is_some(),
        "cannot capture {connector}: {UNDOCKED}"
    );
    let picture =
        Still::of(&target, &connector).with_context(|| format!("cannot capture {connector}"))?;
    let (width, height) = picture.size;
    file.write(picture)?;
    if file.is_stdout() {
        return Ok(true);
    }
    let name = file.path.display();
    let message = format!("Saved {width}x{height} from {connector} as {name}");
    global.print(Done::new(&target, message, Some(connector)))
}

#[derive(Serialize)]
struct Details {
    name: String,
    connector: String,
    /// It is `None` if the monitor had no picture.
    difference: Option<Difference>,
    /// The picture of the difference, if one was written.
    diff: Option<String>,
}

/// Returns what a port shows now, or else why it has no picture. `connector` follows its name.
fn look(port: &mut Port, connector: &mut String) -> Result<Result<RgbImage, String>> {
    ensure!(port.adapter().is_enabled(), "the adapter is gone");
    let Some((target, name)) = port.current() else {
        return Ok(Err(UNDOCKED.to_owned()));
    };
    *connector = name;
    match Still::of(&target, connector) {
        Ok(picture) => picture.into_image().map(Ok),
        Err(error) if error.is::<NoPicture>() => Ok(Err(error.to_string())),
        Err(error) => Err(error.context(format!("cannot capture {connector}"))),
    }
}

/// Returns how a picture that does not match differs.
fn describe(comparison: &Comparison<'_>, difference: Difference) -> String {
    let size = |(width, height): (u32, u32)| format!("{width}x{height}");
    if !comparison.has_same_size() {
        let shown = size(comparison.shown.dimensions());
        let reference = size(comparison.reference.dimensions());
        return format!("it is {shown}, and the reference is {reference}");
    }
    let [x, y] = difference.first.unwrap_or_default();
    let pixels = match difference.pixels {
        1 => "1 pixel differs".to_owned(),
        count => format!("{count} pixels differ"),
    };
    format!("{pixels}, by up to {}, from {x},{y} on", difference.largest)
}

/// Waits until the picture matches `path`. `file` gets the last picture, whether or not it has.
fn compare(
    global: &Global,
    options: &Options,
    path: &Path,
    file: Option<Destination<'_>>,
) -> Result<bool> {
    let usual_diff = Path::new(path.file_name().unwrap_or_default()).with_extension("diff.png");
    let diff = Destination::new(options.diff.as_ref().unwrap_or(&usual_diff))?;
    let name = path.display();
    let destinations = || file.iter().chain([&diff]);
    ensure!(
        !destinations().any(|destination| destination.is(path)),
        "{name} is the reference, and cannot also be written"
    );
    ensure!(
        !file.as_ref().is_some_and(|file| file.is(diff.path)),
        "the picture and its difference need a file each"
    );
    let has_stdout = !destinations().any(Destination::is_stdout);
    let reference = &reference::read(path)?;
    let mut port = Port::find(global.device(), &options.connector)?;

    let mut connector = options.connector.clone();
    let mut last = Err(String::new());
    let tolerance = options.tolerance;
    let passed = poll(options.timeout, || {
        last = look(&mut port, &mut connector)?;
        Ok(last.as_ref().is_ok_and(|shown| {
            let comparison = Comparison {
                shown,
                reference,
                tolerance,
            };
            comparison.has_same_size() && comparison.difference().pixels <= options.max_pixels
        }))
    })?;

    let mut details = Details {
        name: port.adapter().adapter().to_owned(),
        connector: connector.clone(),
        difference: None,
        diff: None,
    };
    let mut message = format!("{connector} matches {name}");
    match last {
        Err(cause) => message = format!("{connector} does not match {name}: {cause}"),
        Ok(shown) => {
            let comparison = Comparison {
                shown: &shown,
                reference,
                tolerance,
            };
            let difference = comparison.difference();
            details.difference = Some(difference);
            if !passed {
                let how = describe(&comparison, difference);
                message = format!("{connector} does not match {name}: {how}");
                // The mismatch stays the answer, even if there is nowhere to leave its picture.
                match diff.write(comparison.picture().into()) {
                    Ok(()) => {
                        message += &format!("; see {}", diff.path.display());
                        details.diff = Some(diff.path.display().to_string());
                    }
                    Err(error) => output::warn(format_args!("{error:#}")),
                }
            }
            file.map_or(Ok(()), |file| file.write(shown.into()))?;
        }
    }
    if passed && !has_stdout {
        return Ok(true);
    }
    let assertion = Assertion {
        passed,
        message,
        details,
    };
    assertion.conclude(global.json && has_stdout)
}
