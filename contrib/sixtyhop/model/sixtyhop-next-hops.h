#ifndef SIXTYHOP_NEXT_HOPS_H
#define SIXTYHOP_NEXT_HOPS_H

#include "sixtyhop-net-device.h"

#include <map>
#include <optional>
#include <vector>

namespace ns3
{

/** Finds the device that a packet is for. Without ARP, the IP stack does not say. */
class SixtyhopNextHops
{
  public:
    static constexpr uint16_t ETHER_TYPE_IPV4 = 0x0800;
    static constexpr uint16_t ETHER_TYPE_IPV6 = 0x86DD;

    /** By host. The server's place is null if there is none. */
    using Devices = std::vector<Ptr<SixtyhopNetDevice>>;

    struct Hop
    {
        std::optional<uint32_t> host; //!< Empty if it is for no single other device
        uint8_t dscp;
    };

    Hop Find(const Devices& devices,
             uint32_t source,
             Ptr<const Packet> packet,
             const Address& destination,
             uint16_t protocol);

  private:
    std::optional<uint32_t> HostOf(const Address& address) const;
    void Learn(const Devices& devices);

    std::map<Address, uint32_t> m_hosts; //!< By the devices' MAC and IP addresses
};

} // namespace ns3

#endif
