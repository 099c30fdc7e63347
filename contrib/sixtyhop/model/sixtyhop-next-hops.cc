#include "sixtyhop-next-hops.h"

#include "ns3/ipv4-l3-protocol.h"
#include "ns3/ipv4-route.h"
#include "ns3/ipv4-routing-protocol.h"
#include "ns3/ipv6-l3-protocol.h"
#include "ns3/ipv6-route.h"
#include "ns3/ipv6-routing-protocol.h"

namespace ns3
{

namespace
{

/** The router to which the device's node sends that packet; an invalid address for none. */
template <typename Ip, typename Header>
Address
GatewayOf(Ptr<NetDevice> device, Ptr<const Packet> packet)
{
    Header header;
    Ptr<Ip> ip = device->GetNode()->GetObject<Ip>();
    Ptr<Packet> payload = packet->Copy();
    payload->RemoveHeader(header);
    if (!ip || header.GetDestination().IsMulticast())
    {
        return {};
    }
    Socket::SocketErrno error;
    auto route = ip->GetRoutingProtocol()->RouteOutput(payload, header, device, error);
    return route ? Address(route->GetGateway()) : Address();
}

template <typename Ip>
void
LearnAddresses(std::map<Address, uint32_t>& hosts, Ptr<NetDevice> device, uint32_t host)
{
    Ptr<Ip> ip = device->GetNode()->GetObject<Ip>();
    int32_t interface = ip ? ip->GetInterfaceForDevice(device) : -1;
    for (uint32_t each = 0; interface >= 0 && each < ip->GetNAddresses(interface); each++)
    {
        hosts[ip->GetAddress(interface, each).GetAddress()] = host;
    }
}

} // namespace

SixtyhopNextHops::Hop
SixtyhopNextHops::Find(const Devices& devices,
                       uint32_t source,
                       Ptr<const Packet> packet,
                       const Address& destination,
                       uint16_t protocol)
{
    uint8_t head[40] = {};
    packet->CopyData(head, sizeof head);
    Hop hop{{}, 0};
    Address target = destination;
    Address (*gatewayOf)(Ptr<NetDevice>, Ptr<const Packet>) = nullptr;
    if (protocol == ETHER_TYPE_IPV4 && packet->GetSize() >= 20)
    {
        Ipv4Address address = Ipv4Address::Deserialize(head + 16);
        hop.dscp = head[1] >> 2;
        target = address;
        gatewayOf = address.IsBroadcast() ? nullptr : GatewayOf<Ipv4, Ipv4Header>;
    }
    else if (protocol == ETHER_TYPE_IPV6 && packet->GetSize() >= 40)
    {
        hop.dscp = (head[0] & 0x0F) << 2 | head[1] >> 6;
        target = Ipv6Address::Deserialize(head + 24);
        gatewayOf = GatewayOf<Ipv6, Ipv6Header>;
    }
    hop.host = HostOf(target);
    if (!hop.host)
    {
        Address gateway = gatewayOf ? gatewayOf(devices[source], packet) : Address();
        if (!HostOf(gateway))
        {
            Learn(devices);
        }
        hop.host = HostOf(target) ? HostOf(target) : HostOf(gateway);
    }
    if (hop.host == source)
    {
        hop.host.reset();
    }
    return hop;
}

std::optional<uint32_t>
SixtyhopNextHops::HostOf(const Address& address) const
{
    auto found = m_hosts.find(address);
    return found == m_hosts.end() ? std::nullopt : std::optional(found->second);
}

void
SixtyhopNextHops::Learn(const Devices& devices)
{
    m_hosts.clear();
    for (uint32_t host = 0; host < devices.size(); host++)
    {
        if (devices[host])
        {
            m_hosts[devices[host]->GetAddress()] = host;
            LearnAddresses<Ipv4>(m_hosts, devices[host], host);
            LearnAddresses<Ipv6>(m_hosts, devices[host], host);
        }
    }
}

} // namespace ns3
