#ifndef SIXTYHOP_PLACEMENT_H
#define SIXTYHOP_PLACEMENT_H

#include "sixtyhop-process.h"

#include "ns3/mobility-model.h"
#include "ns3/node.h"
#include "ns3/nstime.h"

namespace ns3
{

/** The radios that ns-3's mobility models place, and what sixtyhop has been told of them. */
class SixtyhopPlacement
{
  public:
    /** `role` is ap, relay or client. Returns its name: that in ns3::Names, else ap1, r1, c1... */
    std::string Add(const std::string& role, Ptr<Node> node);
    bool IsEmpty() const;
    /** Add each radio, where it is now, to a SETUP message. */
    void Describe(SixtyhopMessage& setup);
    /** Send a MOVE for each radio that has left the straight line that sixtyhop knows. */
    void Update(SixtyhopProcess& process);

  private:
    struct Radio
    {
        std::string role;
        std::string name;
        Ptr<Node> node;
        bool moves{false};
        Time toldAt{};
        Vector position{};
        Vector velocity{};
    };

    std::vector<Radio> m_radios;
};

} // namespace ns3

#endif
