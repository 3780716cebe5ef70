//! `codeql-tui steps` and `codeql-tui why`.

use std::io::{self, Write, stdout};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::batch::{self, LogOptions};
use super::exit::{say, shown_path};
use super::flow::{flow_json, print_answer};
use super::options::ProgramOptions;
use super::position::FilePosition;
use super::{Context, Error, Exit, GlobalOptions};
use crate::base::text::{FileRange, ellipsize, thousands, visible};
use crate::results::Format;
use crate::session::{
    Constraint, Count, Detail, EmptyLink, Explanation, Frame, Inspection, Place, Stop,
};

/// A whole `or` can run to many lines.
const QUOTE_WIDTH: usize = 100;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A place in a predicate or in a from … where; a query alone means its own from … where
    /// [default: the configuration's query]
    #[arg(value_name = "FILE[:LINE[:COL]]", value_hint = clap::ValueHint::FilePath)]
    place: Option<String>,
    /// Follow only the rows for which this holds, such as 'n = 12'
    #[arg(long = "where", value_name = "FORMULA", allow_hyphen_values = true)]
    constraint: Option<String>,
    #[command(flatten)]
    program: ProgramOptions,
    /// How to print the answer
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    log: LogOptions,
}

pub fn steps(args: Args, global: &GlobalOptions) -> Exit {
    let stop = inspect(&args, global, |place, constraint| Inspection::Funnel {
        place,
        constraint,
    })?;
    let Some(frame) = stop.stack.first().filter(|frame| !frame.steps.is_empty()) else {
        return Err(unanswered(stop));
    };
    if let Some(note) = &frame.note {
        say(&format!("note: {note}"));
    }
    let steps = frame.steps.iter();
    let steps = steps.map(|step| {
        entry(
            &step.place,
            &step.text,
            [("rows", json!(step.count.rows()))],
        )
    });
    let steps: Vec<_> = steps.collect();
    let out = &mut stdout().lock();
    Ok(match args.format {
        Format::Table => print_funnel(frame, out),
        Format::Csv => print_csv(&["file", "line", "text", "rows"], &steps, out),
        Format::Json => writeln!(out, "{}", json!({ "steps": steps, "engine": frame.engine })),
    }?)
}

pub fn why(args: Args, global: &GlobalOptions) -> Exit {
    let stop = inspect(&args, global, |place, constraint| Inspection::Why {
        place,
        constraint,
    })?;
    let Some(Detail::Explanation(answer)) = &stop.detail else {
        return Err(unanswered(stop));
    };
    let causes = answer.causes.iter().map(|cause| {
        entry(
            &cause.place,
            &cause.text,
            [
                ("parent", json!(cause.parent)),
                ("reason", json!(cause.reason)),
                ("main", json!(cause.is_main)),
                ("link", json!(cause.link.as_ref().map(link_entry))),
            ],
        )
    });
    let causes: Vec<_> = causes.collect();
    let trail = answer
        .trail
        .iter()
        .map(|step| entry(&step.place, &step.text, [("values", json!(step.values))]));
    let out = &mut stdout().lock();
    Ok(match args.format {
        Format::Table => match answer.flow_answer() {
            Some(flow) => print_answer(&flow, out),
            None => print_explanation(answer, out),
        },
        Format::Csv => print_csv(&["file", "line", "text", "parent", "reason"], &causes, out),
        Format::Json => {
            let trail: Vec<_> = trail.collect();
            let mut json = json!({ "rows": answer.rows, "summary": answer.summary, "causes": causes, "trail": trail, "engine": stop.stack.first().map(|frame| frame.engine) });
            if let Some(flow) = &answer.flow {
                json["flow"] = flow_json(flow);
            }
            writeln!(out, "{json}")
        }
    }?)
}

fn inspect(
    args: &Args,
    global: &GlobalOptions,
    question: fn(Option<Place>, Option<Constraint>) -> Inspection,
) -> Result<Stop, Error> {
    let context = Context::open(global)?;
    let mut options = args.program.clone();
    let place = match args.place.as_deref() {
        Some(written) if written.contains(':') && !Path::new(written).exists() => {
            let position = written.parse::<FilePosition>();
            let at = position
                .map_err(|why| Error::Input(format!("{written}: {why}")))?
                .locate()?;
            Some(Place {
                file: at.file,
                position: at.range.start,
            })
        }
        Some(file) if options.query.is_some() || file.ends_with(".qll") => {
            return Err(Error::Input(format!(
                "say which line is meant, as in {file}:12"
            )));
        }
        file => {
            options.query = options.query.or(file.map(PathBuf::from));
            None
        }
    };
    let setup = context.setup(&options, place.as_ref().map(|place| &*place.file), true)?;
    let root = setup.program.query.clone();
    let constraint = args.constraint.clone().map(Constraint::Formula);
    let stop = batch::inspect(&context, args.log, setup, question(place, constraint))?;
    if let Some(frame) = stop
        .stack
        .first()
        .filter(|_| context.engines.probe_engine().is_some())
    {
        say(&format!(
            "note: counted by the {} engine",
            frame.engine.name()
        ));
    }
    let mut steps = stop.stack.iter().flat_map(|frame| &frame.steps);
    if steps.any(|step| step.count == Count::Rows(0)) {
        batch::note_if_library(&root);
    }
    Ok(stop)
}

fn unanswered(stop: Stop) -> Error {
    match stop.detail {
        Some(Detail::Message(message)) => Error::Input(message),
        _ => {
            Error::input("there are no steps here; give a line in a predicate or a `where` clause")
        }
    }
}

fn entry<const N: usize>(place: &FileRange, text: &str, more: [(&str, Value); N]) -> Value {
    let start = place.range.start;
    let mut entry = json!({ "file": shown_path(&place.file), "line": start.line, "text": text });
    for (key, value) in more {
        entry[key] = value;
    }
    entry
}

fn link_entry(link: &EmptyLink) -> Value {
    let more = [
        ("column", json!(link.place.range.start.column)),
        ("receiver", json!(link.receiver)),
        ("alternatives", json!(link.alternatives)),
    ];
    entry(&link.place, &link.text, more)
}

fn print_csv(columns: &[&str], entries: &[Value], out: &mut impl Write) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    csv.write_record(columns)?;
    for entry in entries {
        csv.write_record(columns.iter().map(|column| match &entry[column] {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        }))?;
    }
    out.write_all(&csv.into_inner().map_err(|error| error.into_error())?)
}

fn print_funnel(frame: &Frame, out: &mut impl Write) -> io::Result<()> {
    let shown = |count| match count {
        Count::Rows(rows) => thousands(rows),
        Count::Unbound => "unbound".into(),
        Count::Unknown => "?".into(),
    };
    let width = frame
        .steps
        .iter()
        .map(|step| shown(step.count).len())
        .fold(4, usize::max);
    let first_empty = frame
        .steps
        .iter()
        .position(|step| step.count == Count::Rows(0));
    writeln!(out, " line  {:>width$}  {}", "rows", visible(&frame.name))?;
    for (index, step) in frame.steps.iter().enumerate() {
        let mark = if first_empty == Some(index) {
            "  <- the rows run out here"
        } else {
            ""
        };
        let (line, rows) = (step.place.range.start.line, shown(step.count));
        writeln!(
            out,
            "{line:>5}  {rows:>width$}  {}{mark}",
            visible(&ellipsize(&step.text, QUOTE_WIDTH))
        )?;
    }
    Ok(())
}

fn print_explanation(answer: &Explanation, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", visible(&answer.summary))?;
    if answer.rows > 0 && answer.trail.is_empty() {
        say("note: to ask about a row that is missing, describe it with --where");
    }
    let mut item = |depth: usize, place: &FileRange, text: &str, comment: &str| {
        let indent = "  ".repeat(depth);
        let heading = format!(
            "{}:{}: {}",
            shown_path(&place.file),
            place.range.start.line,
            ellipsize(text, QUOTE_WIDTH)
        );
        writeln!(out, "{indent}{}", visible(&heading))?;
        match comment {
            "" => Ok(()),
            _ => writeln!(out, "{indent}    {}", visible(comment)),
        }
    };
    for cause in &answer.causes {
        let depth = answer.depth(cause);
        item(depth, &cause.place, &cause.text, &cause.reason)?;
    }
    answer
        .trail
        .iter()
        .try_for_each(|step| item(0, &step.place, &step.text, &step.values))
}
