# Sending a model to another R process, and making sure that it is the same model there.

#' What a worker needs to rebuild a model and to check it
#'
#' @param model List from `new_model()`.
#' @param translate Flag: may the density run natively?
#' @noRd
model_parcel <- function(model, translate) {
  if ("future" %in% loadedNamespaces()) model$needs <- add_future_needs(model)
  # A function whose values differ from one call to the next cannot be checked.
  values <- Map(function(first, second) if (identical(first, second)) first,
                reference_values(model), reference_values(model))
  list(model = model, translate = translate, values = values)
}

#' A model's `needs`, with what future's own scanner finds
#'
#' @inheritParams model_parcel
#' @noRd
add_future_needs <- function(model) {
  functions <- reachable(list(model$f, model$args, unclass(model$kernel)))$closures
  names(functions) <- sprintf(".ironwalk_function_%d", seq_along(functions))
  uses <- as.call(c(quote(list), lapply(names(functions), as.name)))
  # If the scanner fails, the check on the worker still stands.
  found <- tryCatch(
    without_trace(future::getGlobalsAndPackages(uses, list2env(functions, parent = baseenv()),
                                                maxSize = Inf)),
    error = function(error) NULL
  )
  needs <- model$needs
  missed <- setdiff(intersect(names(found$globals), names(globalenv())), names(needs$globals))
  needs$globals[missed] <- mget(missed, globalenv())
  needs$packages <- union(needs$packages, intersect(found$packages, setdiff(.packages(), "base")))
  needs
}

#' The values of a model's functions at two points near the start, or the messages of their errors
#'
#' The start itself is often a point, such as 0, where a wrong constant has no effect.
#'
#' @inheritParams model_parcel
#' @noRd
reference_values <- function(model) {
  near <- near_start(model)
  columns <- free_columns(space_of(model))
  points <- list(near(1), near(rep_len(c(0.5, 20), length(columns))))
  if (!is.null(model$kernel$propose) && is.null(model$layout)) {
    # A user's proposal may keep a parameter whole.
    at <- model$at
    points <- Map(function(point, to) {
      ifelse(at != round(at), point, ifelse(to > model$lower & to < model$upper, to, at))
    }, points, list(at + 1, at - 1))
  }
  functions <- Filter(is.list, model_functions(model, translate = FALSE))
  value_at <- function(user, point) {
    tryCatch(error = conditionMessage, without_trace({
      use_seed(1)
      # `log_proposal` takes two points.
      if (length(user$at) > length(point)) point <- c(point, model$at)
      names(point) <- user$names
      at_point <- hiding_solves(list(user), call_user_function(user, point))
      as.double(at_point)
    }))
  }
  unlist(lapply(functions, function(user) lapply(points, value_at, user = user)), FALSE)
}

#' On a worker, stop unless the model gives the caller's values
#'
#' @param parcel List from `model_parcel()`.
#' @noRd
check_model_on_worker <- function(parcel) {
  here <- reference_values(parcel$model)
  for (i in which(vapply(parcel$values, is.double, NA))) {
    expected <- parcel$values[[i]]
    # Another processor's linear algebra may round differently.
    if (is.double(here[[i]]) && isTRUE(all.equal(expected, here[[i]], tolerance = 1e-9))) next
    gave <- if (is.double(here[[i]])) {
      sprintf("gives %s where this session gives %s", format(here[[i]][1], digits = 10),
              format(expected[1], digits = 10))
    } else {
      sprintf("fails (%s) where it works in this session", here[[i]])
    }
    name <- sub("^density", "log_density", sub("[12]$", "", names(here)[i]))
    refuse(name, paste(
      "on a worker %s. It must read something that was not sent along, such as a variable that",
      "`get()` finds, an option or a pointer to compiled code. Pass that as an argument, or run",
      "in this session"
    ), gave)
  }
}
