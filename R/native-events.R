# Events from a table, for the shims of native-ode.R. An event ends one solve and starts the next.

#' The states at each time, a row for each
#'
#' @param solve Function of a state and the times. It gives the states at each, one after another.
#' @param state,times Numeric vectors.
#' @param events List: deSolve's argument.
#' @param labels Character vector of the states' names, or `NULL`.
#' @param numbering Integer vector: the state that each number in the table stands for.
#' @noRd
states_with_events <- function(solve, state, times, events, labels, numbering) {
  table <- events[["data"]]
  if (!identical(names(events), "data") || !is.data.frame(table)) {
    untranslatable("has events that are not just a data frame")
  }
  plan <- planned_events(
    table[["var"]], table[["time"]], table[["method"]], labels, numbering, times
  )
  if (is.character(plan)) untranslatable(plan)
  values <- c(0, 1, table[["value"]])
  pieces <- list(state)
  for (batch in plan$batches) {
    factors <- matrix(values[batch$factors], length(state))
    shifts <- matrix(values[batch$shifts], length(state))
    rows <- nrow(batch$times)
    solved <- matrix(0, rows * length(state), ncol(batch$times))
    for (stretch in seq_len(ncol(batch$times))) {
      piece <- solve(state * factors[, stretch] + shifts[, stretch], batch$times[, stretch])
      solved[, stretch] <- piece
      state <- piece[rows * seq_along(state)]
    }
    pieces <- c(pieces, list(solved))
  }
  matrix(unlist(pieces)[plan$places], length(times))
}

#' How to solve between the events; or else the problem, as a string
#'
#' @param state,at,method The columns `var`, `time` and `method` of the table of events.
#' @inheritParams states_with_events
#' @return A list of `batches` of stretches, from `event_batch()`, and the `places` of the result's
#'   elements among the start and all the batches' solutions.
#' @noRd
planned_events <- function(state, at, method, labels, numbering, times) {
  events <- checked_events(state, at, method, labels, numbering, times)
  if (is.character(events)) {
    return(events)
  }
  size <- length(numbering)
  ends <- sort(unique(c(1, events$row, length(times))))
  stretches <- data.frame(from = ends[-length(ends)], to = ends[-1])
  groups <- split(stretches, batch_numbers(diff(ends) + 1))
  places <- matrix(seq_len(size), length(times), size, byrow = TRUE)
  used <- size
  for (group in groups) {
    counts <- group$to - group$from
    rows <- max(counts) + 1
    first <- used + rep((seq_along(counts) - 1) * rows * size, counts) + sequence(counts) + 1
    places[(group$from[1] + 1):max(group$to), ] <- outer(first, (seq_len(size) - 1) * rows, "+")
    used <- used + rows * size * length(counts)
  }
  list(batches = unname(lapply(groups, event_batch, events, times, size)), places = c(places))
}

#' Each event's `state`, `method` and `row` among the times; or else the problem, as a string
#'
#' @inheritParams planned_events
#' @noRd
checked_events <- function(state, at, method, labels, numbering, times) {
  if (!length(state) || !is.numeric(at) || !length(method)) {
    return("has a table of events that is empty, or lacks `var`, `time` or `method`")
  }
  state <- if (is.numeric(state)) {
    numbering[match(state, seq_along(numbering))]
  } else {
    match(as.character(state), labels)
  }
  kinds <- c("replace", "add", "multiply")
  method <- if (is.numeric(method)) match(method, 1:3) else charmatch(as.character(method), kinds)
  row <- match(at, times)
  if (anyNA(c(state, row)) || !all(method %in% 1:3) || anyDuplicated(times)) {
    return("has an event that is not at one of its times, or is of no known kind")
  }
  # deSolve warns of the first, and averages the second.
  if (is.unsorted(at) || anyDuplicated(row * length(numbering) + state)) {
    return("has events that are out of order, or two for one state at one time")
  }
  list(state = state, method = kinds[method], row = row)
}

# Up to this many stretches each have a solve of their own, which keeps its search for switches.
most_separate_stretches <- 50

#' Which batch each stretch is in. A batch is one loop, and so is translated once.
#'
#' Its stretches are padded to the longest, which may at most quadruple their rows.
#'
#' @param rows Numeric vector: the count of times in each stretch.
#' @noRd
batch_numbers <- function(rows) {
  if (length(rows) <= most_separate_stretches) {
    return(seq_along(rows))
  }
  is_first <- logical(length(rows))
  count <- total <- longest <- 0
  for (stretch in seq_along(rows)) {
    own <- rows[stretch]
    is_first[stretch] <- max(longest, own) * (count + 1) > 4 * (total + own)
    if (is_first[stretch]) count <- total <- longest <- 0
    count <- count + 1
    total <- total + own
    longest <- max(longest, own)
  }
  cumsum(is_first)
}

#' Matrices with a column for each stretch: its `times`, and what its events do to each state
#'
#' A state becomes `state * factor + shift`. `factors` and `shifts` are places in `c(0, 1, value)`.
#'
#' @param stretches Data frame of the first and last row of each, `from` and `to`.
#' @param events Result of `checked_events()`.
#' @param times Numeric vector.
#' @param size Count of the states.
#' @noRd
event_batch <- function(stretches, events, times, size) {
  rows <- max(stretches$to - stretches$from) + 1
  padded <- pmin(outer(seq_len(rows) - 1, stretches$from, "+"), rep(stretches$to, each = rows))
  column <- match(events$row, stretches$from)
  own <- which(!is.na(column))
  cells <- (column[own] - 1) * size + events$state[own]
  method <- events$method[own]
  factors <- rep(2, size * nrow(stretches))
  shifts <- rep(1, size * nrow(stretches))
  factors[cells] <- ifelse(method == "multiply", own + 2, ifelse(method == "replace", 1, 2))
  shifts[cells] <- ifelse(method == "multiply", 1, own + 2)
  list(times = matrix(times[padded], rows), factors = factors, shifts = shifts)
}
