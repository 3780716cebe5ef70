//! Whole programs that search, in the style of the language's tutorials.

use super::harness::selects;

#[test]
fn two_jugs_measure_four_litres_in_six_moves() {
    selects(
        r#"newtype TState = MkState(int small, int large) { small in [0 .. 3] and large in [0 .. 5] }
        class State extends TState {
          int small; int large;
          State() { this = MkState(small, large) }
          string toString() { result = small + "/" + large }
          int getLarge() { result = large }
          State next() {
            result = [MkState([0, 3], large), MkState(small, [0, 5])]
            or
            exists(int poured | poured = [small.minimum(5 - large), -large.minimum(3 - small)] |
              result = MkState(small - poured, large + poured))
          }
        }
        State after(int moves) {
          moves = 0 and result = MkState(0, 0) or moves in [1 .. 10] and result = after(moves - 1).next()
        }
        from int moves, State goal
        where moves = min(int n | after(n).getLarge() = 4) and goal = after(moves) and goal.getLarge() = 4
        select moves, goal"#,
        "6,3/4",
    );
}

#[test]
fn six_queens_have_four_placements() {
    selects(
        r#"class Board extends string {
          Board() {
            this = ""
            or
            exists(Board rest, int column | rest.length() < 6 and column in [1 .. 6] |
              this = rest + column and
              not exists(int row, int other | other = rest.charAt(row).toInt() |
                (other - column).abs() = [0, rest.length() - row]))
          }
        }
        from Board board where board.length() = 6 select board"#,
        "246135; 362514; 415263; 531642",
    );
}
