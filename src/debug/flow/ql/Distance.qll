/**
 * Finds the nodes that few guessed steps connect to both ends of a flow. On a large program, global
 * flow with every guess reaches most nodes and does not finish, so only these are tried.
 *
 * This is an over-approximation of global flow, with two bits for the access path and the call context.
 */

private import QlDebugCore
private import QlDebugLanguage

/** Gets the most guesses that a plausible repair has. */
int maxGuesses() { result = 4 }

/** Gets the most nodes that a probe should search. */
private int maxNodes() { result = 20000 }

signature module FlowSig {
  predicate isStart(Node n);

  predicate isEnd(Node n);

  /** Holds if the flow may go from `a` to `b` at the price of this many `guesses`. */
  predicate step(Node a, Node b, int guesses);

  /** Holds if `n` is a barrier. Going through a run of them counts as one guess. */
  predicate isBarrier(Node n);

  /** Holds if what is stored in the value of `n` may count as that value. */
  predicate readsImplicitly(Node n);
}

module Distance<FlowSig Flow> {
  bindingset[a, b]
  pragma[inline_late]
  private int toll(Node a, Node b) {
    if Flow::isBarrier(b) and not Flow::isBarrier(a) then result = 1 else result = 0
  }

  private module Forward implements GraphSig {
    predicate isStart(Node n) { Flow::isStart(n) }

    pragma[nomagic]
    predicate value(Node a, Node b, int guesses) { valueStep(a, b) and guesses = toll(a, b) }

    pragma[nomagic]
    predicate whole(Node a, Node b, int guesses) {
      exists(int own | Flow::step(a, b, own) and guesses = own + toll(a, b))
    }

    predicate store(Node a, L::ContentSet c, Node b) { storeStep(a, c, b) }

    predicate read(Node a, L::ContentSet c, Node b) { L::readStep(a, c, b) }

    predicate overlaps(L::ContentSet stored, L::ContentSet taken) { mayGive(stored, taken) }

    predicate switches(Node n, boolean isHeld) {
      Flow::readsImplicitly(n) and isHeld = false
      or
      isNextToModel(n) and isHeld = [false, true]
    }

    predicate enter(Node a, Call call, Node b) { enterStep(a, call, b) }

    predicate leave(Node a, Call call, Node b) { leaveStep(a, call, b) }
  }

  private module Backward implements GraphSig {
    predicate isStart(Node n) { Flow::isEnd(n) }

    predicate value(Node a, Node b, int guesses) { Forward::value(b, a, guesses) }

    predicate whole(Node a, Node b, int guesses) { Forward::whole(b, a, guesses) }

    predicate store(Node a, L::ContentSet c, Node b) { L::readStep(b, c, a) }

    predicate read(Node a, L::ContentSet c, Node b) { storeStep(b, c, a) }

    predicate overlaps(L::ContentSet stored, L::ContentSet taken) { mayGive(taken, stored) }

    predicate switches(Node n, boolean isHeld) { Forward::switches(n, isHeld.booleanNot()) }

    predicate enter(Node a, Call call, Node b) { leaveStep(b, call, a) }

    predicate leave(Node a, Call call, Node b) { enterStep(b, call, a) }
  }

  private module FromStart = Reach<Forward>;

  private module ToEnd = Reach<Backward>;

  /** Gets the fewest guesses of a route through `n`. */
  pragma[nomagic]
  private int guessesThrough(Node n) {
    result = min(boolean isHeld | | FromStart::guessesTo(n, isHeld) + ToEnd::guessesTo(n, isHeld))
  }

  /** Gets the most guesses that a route may have, so that the routes have few enough nodes. */
  pragma[nomagic]
  int limit() {
    result =
      max(int guesses |
        guesses = [1 .. maxGuesses()] and
        (guesses = 1 or count(Node n | guessesThrough(n) <= guesses) <= maxNodes())
      )
  }

  /** Holds if a route within the limit goes through `n`. */
  pragma[nomagic]
  predicate hasNode(Node n) { guessesThrough(n) <= limit() }

  /** Holds if a route within the limit takes the step from `a` to `b`. */
  pragma[nomagic]
  predicate hasStep(Node a, Node b) {
    exists(int guesses | Forward::whole(a, b, guesses) |
      FromStart::guessesTo(a, false) + guesses + ToEnd::guessesTo(b, false) <= limit()
    )
  }
}

/** The steps of a flow, in one direction. */
private signature module GraphSig {
  predicate isStart(Node n);

  /** A step that keeps what is stored in a value. */
  predicate value(Node a, Node b, int guesses);

  /** A step that takes a value only as a whole. */
  predicate whole(Node a, Node b, int guesses);

  predicate store(Node a, L::ContentSet c, Node b);

  predicate read(Node a, L::ContentSet c, Node b);

  /** Holds if a read of `taken` may give what a store into `stored` has put. */
  predicate overlaps(L::ContentSet stored, L::ContentSet taken);

  /** Holds if any value that gets to `n` also counts as one with this `isHeld`. */
  predicate switches(Node n, boolean isHeld);

  predicate enter(Node a, Call call, Node b);

  predicate leave(Node a, Call call, Node b);
}

private module Reach<GraphSig Graph> {
  /**
   * Holds if a value gets to `n` with this many `guesses`. If it `isHeld`, it is stored in the value of
   * `n`. If it `isPassed`, it came through a parameter, and goes back only to calls that passed it.
   */
  pragma[nomagic]
  private predicate reaches(Node n, boolean isHeld, boolean isPassed, int guesses) {
    Graph::isStart(n) and isHeld = false and isPassed = false and guesses = 0
    or
    exists(Node a, boolean wasPassed |
      exists(int before, int more | guesses = before + more and guesses <= maxGuesses() |
        reaches(a, isHeld, wasPassed, before) and Graph::value(a, n, more)
        or
        reaches(a, false, wasPassed, before) and Graph::whole(a, n, more) and isHeld = false
      )
      or
      reaches(a, _, wasPassed, guesses) and Graph::store(a, _, n) and isHeld = true
      or
      exists(L::ContentSet c |
        reaches(a, true, wasPassed, guesses) and
        Graph::read(a, c, n) and
        isStored(c, guesses) and
        isHeld = [false, true]
      )
    |
      if staysInCallable(a, n) then isPassed = wasPassed else isPassed = false
    )
    or
    reaches(n, _, isPassed, guesses) and Graph::switches(n, isHeld)
    or
    exists(Node a | reaches(a, isHeld, _, guesses) and Graph::enter(a, _, n)) and isPassed = true
    or
    exists(Node a | reaches(a, isHeld, false, guesses) and Graph::leave(a, _, n)) and
    isPassed = false
    or
    exists(Call call, int inside, int before |
      returns(call, n, isHeld, inside) and
      isEntered(call, isPassed, before) and
      guesses = inside.maximum(before)
    )
  }

  pragma[nomagic]
  private predicate isPut(L::ContentSet stored, int guesses) {
    exists(Node a | reaches(a, _, _, guesses) and Graph::store(a, stored, _))
    or
    // Backwards, an implicit read stands for a store into any content.
    exists(Node n | reaches(n, _, _, guesses) and Graph::switches(n, true)) and
    Graph::overlaps(stored, _)
  }

  pragma[nomagic]
  private predicate isStored(L::ContentSet taken, int guesses) {
    exists(L::ContentSet stored, int before |
      isPut(stored, before) and
      Graph::overlaps(stored, taken) and
      guesses = [before .. maxGuesses()]
    )
  }

  pragma[nomagic]
  private predicate isEntered(Call call, boolean isPassed, int guesses) {
    exists(Node a | reaches(a, _, isPassed, guesses) and Graph::enter(a, call, _))
  }

  pragma[nomagic]
  private predicate returns(Call call, Node n, boolean isHeld, int guesses) {
    exists(Node a | reaches(a, isHeld, true, guesses) and Graph::leave(a, call, n))
  }

  pragma[nomagic]
  int guessesTo(Node n, boolean isHeld) { result = min(int guesses | reaches(n, isHeld, _, guesses)) }
}

bindingset[a, b]
pragma[inline_late]
private predicate staysInCallable(Node a, Node b) {
  L::nodeGetEnclosingCallable(a) = L::nodeGetEnclosingCallable(b)
}

pragma[nomagic]
private predicate valueStep(Node a, Node b) { L::simpleLocalFlowStep(a, b, _) or L::jumpStep(a, b) }

/** A write to `x.f.g` also stores into `x`. */
pragma[nomagic]
private predicate storeStep(Node a, L::ContentSet c, Node b) {
  L::storeStep(a, c, b)
  or
  L::readStep(b.(L::PostUpdateNode).getPreUpdateNode(), c, a.(L::PostUpdateNode).getPreUpdateNode())
}

pragma[nomagic]
private predicate mayGive(L::ContentSet stored, L::ContentSet taken) {
  storeStep(_, stored, _) and
  L::readStep(_, taken, _) and
  stored.getAStoreContent() = taken.getAReadContent()
  or
  storeStep(_, stored, _) and taken = stored
}

/** Gets a function that the value of `n` may be. It is followed into the analysed code only. */
pragma[nomagic]
private Callable lambdaAt(Node n) {
  L::lambdaCreation(n, _, result)
  or
  exists(Node a | result = lambdaAt(a) |
    valueStep(a, n) or passesToTarget(a, _, n, true)
  )
}

pragma[nomagic]
private predicate passesToTarget(Node a, Call call, Node b, boolean isInProject) {
  exists(Callable f | f = L::viableCallable(call) and passes(call, a, f, b) |
    if isAnalysed(f) then isInProject = true else isInProject = false
  )
}

/** Gets a function that `call` calls through a value, or that it hands to a model of a library. */
pragma[nomagic]
private Callable calledLambda(Call call) {
  exists(Node n | result = lambdaAt(n) |
    L::lambdaCall(call, _, n) or passesToTarget(n, call, _, false)
  )
}

pragma[nomagic]
private L::ReturnNode returnNodeOf(Callable f) { f = L::nodeGetEnclosingCallable(result) }

/** Holds if a model may read or store on the way into or out of a function that it is handed. */
pragma[nomagic]
private predicate isNextToModel(Node n) {
  exists(Node argument, Callable f | passesToTarget(argument, _, _, false) and f = lambdaAt(argument) |
    L::isParameterNode(n, f, _) or n = returnNodeOf(f)
  )
}

pragma[nomagic]
private predicate enterStep(Node a, Call call, Node b) {
  passesToTarget(a, call, b, _)
  or
  L::isArgumentNode(a, call, _) and L::isParameterNode(b, calledLambda(call), _)
}

pragma[nomagic]
private Node copyOf(L::ParameterNode parameter) {
  result = parameter or L::simpleLocalFlowStep(copyOf(parameter), result, _)
}

pragma[nomagic]
private predicate leaveStep(Node a, Call call, Node b) {
  exists(L::ReturnNode returned | a = returned |
    returned = returnNodeOf(L::viableCallable(call)) and b = L::getAnOutNode(call, returned.getKind())
    or
    returned = returnNodeOf(calledLambda(call)) and b = resultOf(call)
  )
  or
  exists(Node argument, Node parameter |
    enterStep(argument, call, parameter) and
    a.(L::PostUpdateNode).getPreUpdateNode() = copyOf(parameter) and
    b.(L::PostUpdateNode).getPreUpdateNode() = argument
  )
}
