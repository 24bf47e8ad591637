# Usage: Rscript fit.R FOLDER PER_HISTORY
# FOLDER holds the compiled model and input.json, and receives output.json.
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
suppressMessages(library(TMB))
dyn.load(dynlib("stages"))
input <- jsonlite::fromJSON("input.json")
data <- c(input$data, per_history = as.integer(arguments[2]))
estimated <- ifelse(data$calves > 0, seq_along(data$calves), NA)

fitting <- system.time({
  model <- MakeADFun(
    data, input$start, map = list(logit_cataloguing = factor(estimated)),
    random = "effect", DLL = "stages", silent = TRUE
  )
  best <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 2000, eval.max = 3000))
})
reporting <- system.time(report <- sdreport(model))

jsonlite::write_json(
  list(
    fit_seconds = fitting[["elapsed"]], sdreport_seconds = reporting[["elapsed"]],
    objective = best$objective, estimate = unname(report$value), se = report$sd
  ),
  "output.json", digits = NA, auto_unbox = TRUE
)
