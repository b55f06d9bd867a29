//! A spec's text, and errors that point into it.

use std::ops::Range;
use std::path::Path;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Report};

use super::decode::{decode, read_limited};
use crate::error::Error;
use crate::expr::ExprError;

pub type Span = Range<usize>;
pub type Checked<T> = Result<T, Problem>;

const MAX_SPEC_BYTES: u64 = 2 << 20;
/// Longer lines are not shown in an error.
const LONGEST_SHOWN: usize = 400;

#[derive(Clone, Debug)]
pub struct Problem {
    pub span: Span,
    pub message: String,
    pub help: String,
}

impl Problem {
    pub fn new(span: &Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { span: span.clone(), message: message.into(), help: help.into() }
    }

    /// An error in an expression whose text begins at byte `start`.
    pub fn in_expression(error: ExprError, start: usize) -> Self {
        Self { span: start + error.span.start..start + error.span.end, message: error.message, help: error.help }
    }
}

pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let bytes = read_limited(path, MAX_SPEC_BYTES);
        let bytes = bytes.map_err(|cause| Error::Input(format!("cannot read the spec {}: {cause}", path.display())))?;
        Ok(Self { name: path.display().to_string(), text: decode(&bytes, None) })
    }

    /// `file:line:column`.
    pub fn place(&self, offset: usize) -> String {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        format!("{}:{}:{column}", self.name, before.matches('\n').count() + 1)
    }

    /// The line that holds `offset`.
    pub fn line(&self, offset: usize) -> Span {
        let offset = self.text.floor_char_boundary(offset);
        let start = self.text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
        start..self.text[offset..].find(['\r', '\n']).map_or(self.text.len(), |length| offset + length)
    }

    pub fn error(&self, problem: Problem) -> Error {
        let (line, message) = (self.line(problem.span.start), shortened(&problem.message));
        let headline = format!("{}: {message}", self.place(problem.span.start));
        // At least one character is underlined: at the end of a line, the last one.
        let start = self.text.floor_char_boundary(problem.span.start.min(line.end.saturating_sub(1)).max(line.start));
        let end = self.text.ceil_char_boundary(problem.span.end.max(start + 1).min(line.end).max(start));
        let neighbours = [line.start.saturating_sub(1), line.start, line.end + 2];
        let shown = neighbours.iter().all(|offset| self.line(*offset).len() <= LONGEST_SHOWN) && !self.text.is_empty();
        let labels = shown.then(|| LabeledSpan::underline(start..end));
        let diagnostic = MietteDiagnostic::new("").with_labels(labels).with_help(shortened(&problem.help));
        let report = Report::new(diagnostic).with_source_code(NamedSource::new(&self.name, self.text.clone()));
        let handler =
            GraphicalReportHandler::new_themed(GraphicalTheme::none()).with_context_lines(1).with_wrap_lines(false);
        let mut picture = String::new();
        let _ = handler.render_report(&mut picture, report.as_ref());
        // The first line would hold the message, which the headline has.
        Error::Input(format!("{headline}\n{}", picture.split_once('\n').unwrap_or_default().1.trim_end()))
    }
}

fn shortened(text: &str) -> String {
    let end = text.floor_char_boundary(1000);
    format!("{}{}", crate::units::visible(&text[..end]), if end < text.len() { "..." } else { "" })
}
