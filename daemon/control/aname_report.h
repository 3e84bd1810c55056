#pragma once

#include "daemon/control/verbs.h"

namespace anamed {

Result<Json> report_anames(Service& service, const VerbArguments& arguments);
std::string aname_lines(const Json& result);

}  // namespace anamed
