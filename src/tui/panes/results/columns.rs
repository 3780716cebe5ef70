//! Which columns a table shows, how wide, and what goes in their cells.

use std::collections::HashMap;

use crate::base::text::{cell_width, ellipsize, thousands, visible};
use crate::results::{AlertLayout, Cell, Place, ResultSet, Text};

/// No cell is laid out past this many bytes; the view of one cell shows the rest.
const LONGEST: usize = 1000;
/// Wide columns are narrowed to fit the pane, but not below this; then the table scrolls sideways.
const NARROWEST: usize = 26;
/// A label keeps this much of its column before its location gets any.
const LABEL_FIRST: usize = 14;
const GAP: usize = 2;

/// The columns of one table as the pane lays them out.
pub struct Columns {
    pub shown: Vec<Shown>,
    /// A position in `shown`.
    pub cursor: usize,
    pub alert: Option<AlertLayout>,
    /// Figures about named things: a name has no place beside it and keeps its end, and digits are grouped.
    pub is_statistics: bool,
    /// What stands for a file whose name does not tell it from others, by its path.
    pub short_paths: HashMap<String, String>,
    left: usize,
}

pub struct Shown {
    /// The column's index in the result set.
    pub index: usize,
    pub title: String,
    pub is_number: bool,
    /// Whether the user has asked for all of its width.
    pub widened: bool,
    text_width: usize,
    place_width: usize,
}

/// A column that is in view.
pub struct Placed {
    pub position: usize,
    pub x: u16,
    pub width: usize,
    /// How much of `width`, at its right, is for the location.
    pub place_width: usize,
}

/// What a cell shows, ready for the terminal.
pub struct Content {
    /// Each with whether it is a link.
    pub pieces: Vec<(String, bool)>,
    pub place: String,
}

impl Columns {
    pub fn plain(set: &ResultSet) -> Columns {
        Columns::new(
            set,
            None,
            (0..set.columns().len()).map(|index| (index, None)),
        )
    }

    /// The message follows the element. The texts of its links are in it, so only their targets have columns.
    pub fn of_alerts(set: &ResultSet, alert: AlertLayout) -> Columns {
        let mut order = vec![
            (0, "element".to_owned()),
            (alert.message, "message".to_owned()),
        ];
        if let Some((source, sink)) = alert.ends() {
            order.extend([(source, "source".to_owned()), (sink, "sink".to_owned())]);
        }
        let links = (alert.message + 1..set.columns().len()).step_by(2);
        order.extend(
            links
                .zip(1..)
                .map(|(index, number)| (index, format!("link {number}"))),
        );
        Columns::new(
            set,
            Some(alert),
            order.into_iter().map(|(index, role)| (index, Some(role))),
        )
    }

    fn new(
        set: &ResultSet,
        alert: Option<AlertLayout>,
        order: impl Iterator<Item = (usize, Option<String>)>,
    ) -> Columns {
        let shown = |(index, role): (usize, Option<String>)| {
            let column = &set.columns()[index];
            let title = role.unwrap_or_else(|| match column.title(index).as_ref() {
                // CodeQL's name for the value of a quick-evaluated expression.
                "#expr_result" => "value".into(),
                title => clipped(title.into()),
            });
            Shown {
                index,
                title,
                is_number: column.kind.is_number(),
                widened: false,
                text_width: 0,
                place_width: 0,
            }
        };
        Columns {
            shown: order.map(shown).collect(),
            cursor: 0,
            alert,
            is_statistics: false,
            short_paths: HashMap::new(),
            left: 0,
        }
    }

    pub fn content(&self, row: &[Cell], index: usize) -> Content {
        let pieces = match (
            self.alert.filter(|alert| alert.message == index),
            row[index].text(),
        ) {
            (Some(alert), _) => {
                let pieces = alert.message(row).into_iter();
                pieces
                    .map(|piece| (clipped(piece.text.as_str().into()), piece.link.is_some()))
                    .collect()
            }
            (None, Some(digits)) if self.is_statistics && matches!(row[index], Cell::BigInt(_)) => {
                vec![(thousands(digits.to_str().parse().unwrap_or(0)), false)]
            }
            (None, Some(text)) => vec![(clipped(text), false)],
            (None, None) => vec![(row[index].to_string(), false)],
        };
        // A file's label is its path already, so it gets no location.
        let place = row[index].location().place().filter(|place| {
            let is_named = |label: Text| label.0.ends_with(place.file_name().0);
            let is_file = place.region.is_whole_file() && row[index].text().is_some_and(is_named);
            !self.is_statistics && !is_file
        });
        Content {
            pieces,
            place: place
                .map(|place| clipped(self.brief(place).as_str().into()))
                .unwrap_or_default(),
        }
    }

    /// `views.py:12`, or `shop/views.py:12` where there are several of that name.
    fn brief(&self, place: Place) -> String {
        let brief = place.brief();
        match self
            .short_paths
            .get(&*place.path.to_str())
            .and_then(|short| short.rsplit_once('/'))
        {
            Some((folders, _)) => format!("{folders}/{brief}"),
            None => brief,
        }
    }

    /// Gives the columns the `names` of what was selected. An alert's message and ends keep their roles.
    pub fn name(&mut self, set: &ResultSet, names: &[String]) {
        if names.len() != set.columns().len() {
            return;
        }
        let has_role = |index| {
            self.alert.is_some_and(|alert| {
                alert.message == index
                    || alert
                        .ends()
                        .is_some_and(|(source, sink)| [source, sink].contains(&index))
            })
        };
        for shown in self.shown.iter_mut().filter(|shown| !has_role(shown.index)) {
            let name = set.columns()[shown.index]
                .name
                .as_deref()
                .unwrap_or(&names[shown.index]);
            shown.title = ellipsize(&visible(name), NARROWEST - 2).into_owned();
        }
    }

    pub fn forget_widths(&mut self) {
        for shown in &mut self.shown {
            (shown.text_width, shown.place_width) = (0, 0);
        }
    }

    pub fn measure(&mut self, row: &[Cell]) {
        for position in 0..self.shown.len() {
            let content = self.content(row, self.shown[position].index);
            let shown = &mut self.shown[position];
            shown.text_width = shown.text_width.max(
                content
                    .pieces
                    .iter()
                    .map(|(text, _)| cell_width(text))
                    .sum(),
            );
            shown.place_width = shown.place_width.max(cell_width(&content.place));
        }
    }

    /// Remembers how far the table has scrolled, so that it stays there while the cursor is in view.
    pub fn scroll(&mut self, width: u16) {
        self.left = self.place(width).first().map_or(0, |first| first.position);
    }

    /// The columns in view in a pane of this width, with a margin of one cell. The cursor's is among them.
    pub fn place(&self, width: u16) -> Vec<Placed> {
        self.place_with(width, self.left, self.cursor)
    }

    fn place_with(&self, width: u16, left: usize, cursor: usize) -> Vec<Placed> {
        let room = usize::from(width.saturating_sub(2));
        let widths = self.widths(room);
        let fits =
            |range: &[usize]| range.iter().map(|width| width + GAP).sum::<usize>() <= room + GAP;
        let mut left = left.min(cursor);
        while left < cursor && !fits(&widths[left..=cursor]) {
            left += 1;
        }
        while left > 0 && fits(&widths[left - 1..]) {
            left -= 1;
        }
        let mut in_view = Vec::new();
        let mut spare = room + GAP;
        for (shown, &wanted) in self.shown.iter().zip(&widths).skip(left) {
            let width = wanted.min(spare.saturating_sub(GAP));
            // Leave out a column that is too narrow to read, and a number that would be cut.
            if width == 0 || width < wanted && (width < LABEL_FIRST || shown.is_number) {
                break;
            }
            in_view.push((shown, width));
            spare = spare.saturating_sub(width + GAP);
        }
        let mut x = 1;
        let place = |((shown, width), position): ((&Shown, usize), usize)| {
            let extra = shown.natural_width().saturating_sub(width).min(spare);
            let width = width + extra;
            spare -= extra;
            let beside = shown
                .place_width
                .min(width.saturating_sub(shown.text_width.min(LABEL_FIRST) + 1));
            let place_width = if beside >= shown.place_width.min(8) {
                beside
            } else {
                0
            };
            x += width + GAP;
            Placed {
                position,
                x: (x - width - GAP) as u16,
                width,
                place_width,
            }
        };
        in_view.into_iter().zip(left..).map(place).collect()
    }

    /// Whether there are messages, and a pane of this width cannot show them whole.
    pub fn cuts_messages(&self, width: u16) -> bool {
        let shows_whole = |alert: AlertLayout| {
            self.place_with(width, 0, 0).iter().any(|placed| {
                let shown = &self.shown[placed.position];
                shown.index == alert.message && placed.width >= shown.text_width
            })
        };
        !self.alert.is_none_or(shows_whole)
    }

    /// Each as wide as its content, the widest narrowed alike until all fit. A message can have half the pane.
    fn widths(&self, room: usize) -> Vec<usize> {
        let capped = |cap: usize| {
            self.shown.iter().map(move |shown| {
                let is_message = self.alert.is_some_and(|alert| alert.message == shown.index);
                let least = if shown.widened {
                    room
                } else if is_message {
                    room / 2
                } else {
                    0
                };
                shown.natural_width().min(cap.max(least))
            })
        };
        let caps: Vec<_> = (NARROWEST.min(room)..=room).collect();
        let fitting = caps.partition_point(|&cap| {
            capped(cap).map(|width| width + GAP).sum::<usize>() <= room + GAP
        });
        // Where no narrowing is enough, the table scrolls anyway, and its columns may as well be readable.
        capped(
            fitting
                .checked_sub(1)
                .map_or(room.min((room / 2).max(NARROWEST)), |last| caps[last]),
        )
        .collect()
    }
}

impl Shown {
    /// The title has room for the mark of a sort.
    fn natural_width(&self) -> usize {
        let place = if self.place_width > 0 {
            self.place_width + 1
        } else {
            0
        };
        (self.text_width + place).max(cell_width(&self.title) + 2)
    }
}

fn clipped(text: Text) -> String {
    visible(&Text(&text.0[..text.0.len().min(LONGEST)]).to_str()).into_owned()
}
