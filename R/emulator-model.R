# Splits a density into the calls of its slow model and the native program around them.

# Every run's outputs are stored, and each call is a round of its own on the workers.
most_outputs <- 5e4
most_calls <- 200

how_to_emulate <- paste(
  "Write it as in `function(p) sum(dnorm(y, simulate(p[1:3]), p[4], log = TRUE))`, with all the",
  "slow work inside `simulate()`, and use `kernel_emulator(model = \"simulate\")`"
)

#' The functions of a run that emulates, as from `model_functions()`
#'
#' The density itself stays in R, which gives every value that the draws rest on.
#'
#' @param density List from `model_density()`.
#' @inheritParams model_functions
#' @noRd
emulated_functions <- function(density, model, translate) {
  list(
    density = c(density, reason = "`kernel_emulator()` has R evaluate every draw"),
    swap_seed = swap_seed, likelihood = if (translate) emulated_program(density, model)
  )
}

#' A density's `program` without its model, its `sites`, and a function for each that is `cheap`
#'
#' @inheritParams emulated_functions
#' @noRd
emulated_program <- function(density, model) {
  if (!is_native_enabled()) {
    refuse("kernel", "cannot be `kernel_emulator()` while %s", native_is_off)
  }
  black_box <- named_model(model)
  translation <- partial_program(density, black_box)
  if (!is.null(translation$reason)) {
    # An error of the density's own says more than that it could not be translated.
    call_and_locate(density, density$at)
    refuse("log_density", "cannot be split into a model and a native likelihood, because %s. %s",
           translation$reason, how_to_emulate)
  }
  sites <- translation$program$sites
  is_model <- vapply(sites, function(site) is.null(black_box) || identical(site$f, black_box), NA)
  check_sites(sites[is_model], black_box)
  cheap <- lapply(sites, function(site) {
    function(x) tryCatch(suppressWarnings(site_numbers(site, x)), error = function(error) NULL)
  })
  cheap[is_model] <- list(FALSE)
  list(program = translation$program, sites = sites, cheap = cheap)
}

#' The function that the kernel names as the model, or `NULL`
#'
#' @inheritParams model_functions
#' @noRd
named_model <- function(model) {
  name <- model$kernel$model
  if (!is.character(name)) {
    return(name)
  }
  reached <- Filter(function(variable) variable$name == name,
                    reachable(list(model$f, model$args))$variables)
  # A name such as "models$lake" or "package::run" is code.
  written <- tryCatch(eval(str2lang(name), model$args, environment(model$f)),
                      error = function(error) NULL)
  candidates <- c(list(model$args[[name]]), lapply(reached, `[[`, "value"), list(written))
  found <- Find(is.function, candidates)
  if (is.null(found)) {
    refuse("model", "is \"%s\", but `log_density` sees no function of that name", name)
  }
  found
}

#' @param sites List: those of the model.
#' @param black_box Function or `NULL`: the model, if it was named.
#' @noRd
check_sites <- function(sites, black_box) {
  if (!length(sites) && !is.null(black_box)) {
    refuse("model", "is not called by `log_density` on its parameters. %s", how_to_emulate)
  }
  if (!length(sites)) {
    refuse("log_density", paste(
      "runs natively as a whole, so `kernel_emulator()` finds no model in it. If it is slow all",
      "the same, name the model. %s"
    ), how_to_emulate)
  }
  if (length(sites) > most_calls) {
    refuse("log_density", "calls its model %s times, and at most %d calls can be emulated. %s",
           format_count(length(sites)), most_calls, how_to_emulate)
  }
  outputs <- sum(vapply(sites, `[[`, 0, "results"))
  if (outputs > most_outputs) {
    refuse("log_density", paste(
      "gets %s numbers from its model, and at most %s can be emulated. Let the model's function",
      "return only those that are compared with data, and name it, as in",
      "`kernel_emulator(model = \"simulate\")`"
    ), format_count(outputs), format_count(most_outputs))
  }
}
